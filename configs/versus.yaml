# A cold oven, tuned from its limits and setpoint alone, beside a relay-tuned PID.
name: versus

mqtt:
  broker: tcp://127.0.0.1:1883

tick:
  period: 15s

sensors:
  - {name: temperature, unit: °C, min: 0, max: 100, setpoint: 60, track: true}

actuators:
  - {name: power, unit: "%", min: 0, max: 100, safe: 0}

excite:
  reset: none

sim:                # only for demo, sim and study: a drying oven in a room at 20 °C, which gains 1 K for each % of power
  a: [[0.97530991, 0.02183435], [0, 0.77880078]]   # the chamber lags by 10 min, and the element by 1 min
  b: [[0.00285574], [0.22119922]]
  c: [[1, 0]]
  offset: [0.4938018, 0]
  delay: 4          # a dead time of 1 min
  sensor_noise: 0.05
  rest: [20, 0]
  speed: 750
