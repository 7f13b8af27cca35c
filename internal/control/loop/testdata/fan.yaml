# The hot end of block.yaml, with an experiment that sizes itself. The tests add its fan.
name: fan
tick: {period: 4s}
sensors:
  - {name: t, min: 0, max: 270, setpoint: 200, track: true}
actuators:
  - {name: q, min: 0, max: 100, safe: 0}
disturbances:
  - {name: fan, unit: "%"}
excite: {reset: none}
identify: {on_start: true, trials: 200}
sim:
  a: [[0.97775, 0], [0.54372, 0.44933]]
  b: [[0.12360], [0.03865]]
  c: [[0, 1]]
  offset: [0.48947, 0.15306]
  sensor_noise: 0.1
  rest: 22
