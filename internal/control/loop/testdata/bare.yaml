# The same plant, with no limits on its sensor and no integrator.
name: bare
tick: {period: 1s}
sensors:
  - {name: x, setpoint: 25}
actuators:
  - {name: u, min: 0, max: 10, safe: 0, trim: 2}
excite: {rollouts: 10, reset: none}
identify: {on_start: true}
sim: {a: [[0.98]], b: [[0.1]], offset: 0.4, noise: 0.02, rest: 20}
