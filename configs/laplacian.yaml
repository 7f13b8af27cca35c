# The paper's plant: three coupled states, slightly unstable, that can be reset.
name: laplacian

mqtt:
  broker: tcp://127.0.0.1:1883

tick:
  period: 10ms

sensors:            # weight is Q's diagonal
  - {name: x1, weight: 0.001}
  - {name: x2, weight: 0.001}
  - {name: x3, weight: 0.001}

actuators:          # weight is R's diagonal; the excitation is sigma·N(0, 1)
  - {name: u1, min: -20, max: 20, safe: 0, sigma: 1, weight: 1}
  - {name: u2, min: -20, max: 20, safe: 0, sigma: 1, weight: 1}
  - {name: u3, min: -20, max: 20, safe: 0, sigma: 1, weight: 1}

excite:
  rollouts: 60      # the paper's N
  length: 6         # and its T

identify:
  on_start: true    # excite at once, without waiting for an operator
  offset: false     # the plant rests at zero
  lags: 1           # and its sensors are its whole state

safety:
  stale_ticks: 20   # a desktop can stall for many ticks of 10 ms

sim:                # x⁺ = a·x + b·u + noise
  a: [[1.01, 0.01, 0], [0.01, 1.01, 0.01], [0, 0.01, 1.01]]
  b: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
  noise: 1
