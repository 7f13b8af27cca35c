# A 25-litre kettle on an on/off relay, tuned from the tap.
name: kettle

mqtt:
  broker: tcp://127.0.0.1:1883

tick:
  period: 10s

sensors:
  - name: water
    unit: °C
    min: 0
    max: 95
    setpoint: 66
    track: true
    # topic: tele/kettle/SENSOR   # for a Tasmota device; give it a dead-man timer too, see docs/devices.md
    # field: DS18B20.Temperature

actuators:
  - name: element
    unit: "%"
    min: 0
    max: 100
    safe: 0
    cycle: 2m       # it is on or off, with at most one on-time in this long
    min_on: 10s
    min_off: 10s
    # topic: cmnd/kettle/POWER    # gets ON and OFF

excite:
  reset: none

sim:                # only for demo, sim and study: the water, the 3 kW element and the probe
  a: [[0.9986121, 0.002436072, 0], [0, 0.7165313, 0], [0.4862079, 0.0006907094, 0.5134171]]
  b: [[0.0004286368], [0.2834687], [8.328217e-05]]
  c: [[0, 0, 1]]
  offset: [0.02081887, 0, 0.005624876]
  sensor_noise: 0.02
  quantum: 0.0625
  rest: [15, 0, 15]
  speed: 2000
