# A refusal: x1 drifts freely and no input reaches it, so nothing can be certified.
name: refusal

mqtt:
  broker: tcp://127.0.0.1:1883

tick:
  period: 10ms

sensors:
  - {name: x1, weight: 1}
  - {name: x2, weight: 1}

actuators:
  - {name: u, min: -10, max: 10, safe: 0, sigma: 1, weight: 1}

excite:
  rollouts: 40
  length: 6

identify:
  on_start: true
  confidence: 0.999
  offset: false
  lags: 1

safety:
  stale_ticks: 20

sim:
  a: [[1, 0], [0, 0.8]]
  b: [[0], [1]]     # make the 0 a 1, and a controller is deployed
  noise: 1
