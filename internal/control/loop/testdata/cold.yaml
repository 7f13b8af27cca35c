# The plant of h.yaml with a noisy sensor, and nothing said about the experiment.
name: cold
tick: {period: 1s}
sensors:
  - {name: x, min: -10, max: 100, setpoint: 45, track: true}
actuators:
  - {name: u, min: 0, max: 10, safe: 0}
excite: {reset: none}
identify: {on_start: true, trials: 200}
sim: {a: [[0.98]], b: [[0.1]], offset: 0.4, noise: 0.005, sensor_noise: 0.03, rest: 20}
