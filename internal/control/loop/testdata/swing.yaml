# An unstable plant that resets, with a swing and no length.
name: swing
tick: {period: 1s}
sensors:
  - {name: x, weight: 1, swing: 30}
actuators:
  - {name: u, min: -50, max: 50, safe: 0, sigma: 1, weight: 0.01}
identify: {on_start: true, offset: false, trials: 200}
sim: {a: [[1.1]], b: [[1]], noise: 0.1}
