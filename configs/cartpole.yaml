# An inverted pendulum on a cart, learnt from short falls with a reset before each.
name: cartpole

mqtt:
  broker: tcp://127.0.0.1:1883

tick:
  period: 20ms

sensors:            # min and max trip the loop; track adds integral action
  - {name: position, unit: m, min: -1, max: 1, setpoint: 0, track: true}
  - {name: speed, unit: m/s, min: -5, max: 5}
  - {name: angle, unit: rad, min: -0.5, max: 0.5}
  - {name: rate, unit: rad/s, min: -10, max: 10}

actuators:
  - {name: force, unit: N, min: -10, max: 10, safe: 0, sigma: 2}

excite:
  rollouts: 40
  length: 20        # short enough for the pole to stay near upright
  reset: plant

identify:
  on_start: true    # on real hardware, leave this out and send identify when you are ready
  offset: false     # upright and at rest, every signal is zero

safety:
  stale_ticks: 5

sim:
  model: cartpole
  noise: [0.0001, 0.002, 0.0002, 0.005]
  quantum: [0.00001, 0.0001, 0.00001, 0.0001]
  scatter: [0.05, 0, 0.01, 0]   # a reset by hand is never exact, which shows what position does
  speed: 4          # times real time, in demo and on the lockstep clock
