# The shortest config of the docs, on an oven.
name: oven
tick: {period: 10s}
sensors:
  - {name: t1, unit: °C, min: 0, max: 90, setpoint: 45, track: true}
actuators:
  - {name: q1, unit: "%", min: 0, max: 100, safe: 0}
identify: {on_start: true, trials: 200}
sim: {a: [[0.98]], b: [[0.01]], offset: 0.4, sensor_noise: 0.03, rest: 20}
