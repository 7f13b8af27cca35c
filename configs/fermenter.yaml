# A fermenter with a heat belt and a fridge's compressor, on two relays that are never on together.
name: fermenter

mqtt:
  broker: tcp://127.0.0.1:1883

tick:
  period: 1m

sensors:
  - name: wort
    unit: °C
    min: 0
    max: 35
    setpoint: 16
    track: true
    # topic: tele/fermenter/SENSOR   # for a Tasmota device; see docs/devices.md
    # field: DS18B20.Temperature

actuators:
  - name: heater
    unit: "%"
    min: 0
    max: 100
    safe: 0
    cycle: 5m
    # topic: cmnd/fermenter/POWER1   # gets ON and OFF; its dead-man timer of 4 ticks is PulseTime1 340
  - name: compressor
    unit: "%"
    min: 0
    max: 100
    safe: 0
    cycle: 15m
    min_on: 3m
    min_off: 5m     # a compressor must not start against its own pressure
    opposes: heater
    # topic: cmnd/fermenter/POWER2   # likewise, with PulseTime2 340

excite:
  reset: none

safety:
  on_runaway: wait  # a batch is lost without heat or cooling, so cap the input and go on, rather than trip

sim:                # only for demo, sim and study: 20 litres in a room at 20 °C, the 100 W belt, the 130 W fridge and the probe
  a: [[0.9978523, 0.0006334019, -0.0008929398, 0], [0, 0.7788008, 0, 0], [0, 0, 0.9200444, 0], [0.4860025, 0.0001775094, -0.0002442785, 0.5134171]]
  b: [[8.250281e-05, -3.773641e-05], [0.2211992, 0], [0, 0.07995559], [1.593677e-05, -7.201596e-06]]
  c: [[0, 0, 0, 1]]
  offset: [0.04295428, 0, 0, 0.01160677]
  sensor_noise: 0.02
  quantum: 0.0625
  rest: [20, 0, 0, 20]
  speed: 20000
