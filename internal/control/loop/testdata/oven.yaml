# Two coupled zones with coarse sensors and a long dead time.
name: oven
tick: {period: 1s}
identify: {on_start: true}
sensors:
  - {name: t1, unit: °C, min: 0, max: 280, setpoint: 150, track: true}
  - {name: t2, unit: °C, min: 0, max: 280, setpoint: 140, track: true}
actuators:
  - {name: q1, unit: "%", min: 0, max: 100, safe: 0, trim: 45}
  - {name: q2, unit: "%", min: 0, max: 100, safe: 0, trim: 45}
excite: {rollouts: 10, hold: 4, reset: none, budget: 6400}
sim:
  a: [[0.95,0.0167,0.1,0],[0.0167,0.95,0,0.0867],[0,0,0.75,0],[0,0,0,0.75]]
  b: [[0,0],[0,0],[0.25,0],[0,0.25]]
  c: [[1,0,0,0],[0,1,0,0]]
  offset: [0.667,0.667,0,0]
  noise: [0.02,0.02,0,0]
  sensor_noise: 0.05
  quantum: 0.25
  delay: 13
  rest: [20,20,0,0]
