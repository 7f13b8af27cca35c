# The room of room.yaml, with an experiment that sizes itself. The tests add its weather.
name: weather
tick: {period: 10m}
sensors:
  - {name: t, min: -10, max: 35, setpoint: 21, track: true}
actuators:
  - {name: q, min: 0, max: 100, safe: 0}
disturbances:
  - {name: outdoors, unit: °C}
excite: {reset: none}
identify: {on_start: true, trials: 200}
sim:
  a: [[0.98090, 0.005006], [0, 0.60653]]
  b: [[0.001361], [0.39347]]
  c: [[1, 0]]
  sensor_noise: 0.02
  quantum: 0.1
  rest: [5, 0]
