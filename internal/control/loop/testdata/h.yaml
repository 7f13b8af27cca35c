# Rests at 20, holds 45 at u = 5, and tops out at 70.
name: h
tick: {period: 1s}
sensors:
  - {name: x, min: -10, max: 100, setpoint: 45, track: true}
actuators:
  - {name: u, min: 0, max: 10, safe: 0}
excite: {rollouts: 10, reset: none}
identify: {on_start: true}
sim: {a: [[0.98]], b: [[0.1]], offset: 0.4, noise: 0.02, rest: 20}
