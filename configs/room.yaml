# A room with a radiator valve that moves in steps of 5%, started cold.
name: room

mqtt:
  broker: tcp://127.0.0.1:1883

tick:
  period: 10m

sensors:
  - name: air
    unit: °C
    min: -10
    max: 35
    setpoint: 21
    track: true
    # topic: zigbee2mqtt/room_sensor   # for ordinary devices, see docs/devices.md
    # field: temperature
    # max_age: 70m

actuators:
  - name: valve
    unit: "%"
    min: 0
    max: 100
    safe: 0
    step: 5
    # topic: zigbee2mqtt/room_valve/set
    # payload: '{"position": {value}}'

excite:
  reset: none

safety:
  on_runaway: wait  # the boiler may be off for hours, so cap the input and go on, rather than trip

sim:                # only for demo, sim and study: the air and the 1.5 kW radiator, at 5 °C outside
  a: [[0.98090, 0.005006], [0, 0.60653]]
  b: [[0.001361], [0.39347]]
  c: [[1, 0]]
  offset: [0.0955, 0]
  sensor_noise: 0.02
  quantum: 0.1
  rest: [5, 0]
  speed: 30000
