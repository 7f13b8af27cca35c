# Oil that is tracked, and its heater's sheath, which is only limited. Full power takes the sheath 150 K above the oil.
name: sheath
tick: {period: 1m}
sensors:
  - {name: oil, unit: °C, min: 0, max: 180, setpoint: 110, track: true}
  - {name: skin, unit: °C, min: 0, max: 250}
actuators:
  - {name: q, min: 0, max: 100, safe: 0}
excite: {reset: none}
identify: {on_start: true, trials: 200}
sim: {a: [[0.89, 0.06], [0.6, 0.4]], b: [[0.06], [0.9]], offset: [1, 0], sensor_noise: [0.1, 0.3], rest: 20}
