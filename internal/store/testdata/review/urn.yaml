name: urn
tick: {period: 10s, clock: lockstep}
sensors: [{name: water, unit: °C, min: 0, max: 95, setpoint: 60, track: true}]
actuators: [{name: element, unit: "%", min: 0, max: 100, safe: 0, cycle: 40s, min_on: 10s, min_off: 10s}]
excite: {reset: none, seed: 1}
identify: {trials: 200}
synthesize: {review: true, length: 8}
sim: {a: [[0.97]], b: [[0.03]], offset: 0.6, sensor_noise: 0.02, quantum: 0.0625, rest: 20}
