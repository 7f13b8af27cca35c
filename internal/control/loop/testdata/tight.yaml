# Limits that a free excitation would cross.
name: tight
tick: {period: 1s}
sensors:
  - {name: x, min: 42, max: 48, setpoint: 45}
actuators:
  - {name: u, min: 0, max: 10, safe: 0, sigma: 4}
excite: {rollouts: 10, hold: 10}
identify: {on_start: true}
sim: {a: [[0.98]], b: [[0.1]], offset: 0.4, noise: 0.02, rest: 45}
