name: scalar
tick: {period: 1s}
sensors:
  - {name: x, weight: 1}
actuators:
  - {name: u, min: -50, max: 50, safe: 0, sigma: 1, weight: 0.01}
excite: {rollouts: 60, length: 6}
identify: {on_start: true, offset: false}
sim: {a: [[1.1]], b: [[1]], noise: 0.1}
