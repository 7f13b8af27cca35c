# Two zones that rest at 20 and warm each other.
name: pair
tick: {period: 1s}
sensors:
  - {name: x1, min: 0, max: 90, setpoint: 45, track: true}
  - {name: x2, min: 0, max: 90, setpoint: 40, track: true}
actuators:
  - {name: u1, min: 0, max: 10, safe: 0}
  - {name: u2, min: 0, max: 10, safe: 0}
excite: {reset: none}
identify: {on_start: true, trials: 200}
sim: {a: [[0.93, 0.02], [0.02, 0.93]], b: [[0.3, 0], [0, 0.3]], offset: [1, 1], noise: 0.02, rest: 20}
