# With three ticks of dead time, and weights for which plain LQR is unstable.
name: delayed
tick: {period: 1s}
sensors:
  - {name: x, min: 0, max: 100, setpoint: 45, weight: 100}
actuators:
  - {name: u, min: 0, max: 10, safe: 0, weight: 1}
excite: {rollouts: 10, reset: none}
identify: {on_start: true}
sim: {a: [[0.98]], b: [[0.1]], offset: 0.4, noise: 0.02, rest: 20, delay: 3}
