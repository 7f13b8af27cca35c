# The non-minimum-phase tank, with only its lower levels measured.
name: lower
tick: {period: 5s}
sensors:
  - {name: h1, min: 0, max: 20, track: true}
  - {name: h2, min: 0, max: 20, track: true}
actuators:
  - {name: v1, min: 0, max: 10, safe: 0, trim: 3, sigma: 1}
  - {name: v2, min: 0, max: 10, safe: 0, trim: 3, sigma: 1}
excite: {rollouts: 10, reset: none}
identify: {on_start: true}
sim: {model: tank, valves: [0.43, 0.34], sensor_noise: 0.02}
