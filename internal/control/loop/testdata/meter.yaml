# A grid meter, and an inverter of 800 W that is to bring it to zero.
name: meter
tick: {period: 5s}
sensors:
  - {name: grid, min: -1000, max: 5000, setpoint: 0, track: true}
actuators:
  - {name: inverter, min: 0, max: 800, safe: 0}
excite: {rollouts: 10, reset: none}
identify: {on_start: true, trials: 300}
sim: {a: [[0.2]], b: [[-0.8]], offset: 320, noise: 5, rest: 400}
