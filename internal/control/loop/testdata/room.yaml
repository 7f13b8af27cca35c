# 1.5 kW through a lag of 20 min into 1.4 MJ/K, losing 45 W/K to 5 °C.
name: room
tick: {period: 10m}
sensors:
  - {name: t, min: -10, max: 35, setpoint: 21, track: true}
actuators:
  - {name: q, min: 0, max: 100, safe: 0}
excite: {rollouts: 10, reset: none, hold: 3}
identify: {on_start: true, trials: 300}
sim:
  a: [[0.98090, 0.005006], [0, 0.60653]]
  b: [[0.001361], [0.39347]]
  c: [[1, 0]]
  offset: [0.0955, 0]
  sensor_noise: 0.02
  quantum: 0.1
  rest: [5, 0]
