# Johansson's quadruple tank: two pumps hold two levels, and each also fills the other's.
name: tank

mqtt:
  broker: tcp://127.0.0.1:1883

tick:
  period: 5s

sensors:            # min and max trip the loop; track adds integral action
  - {name: h1, unit: cm, min: 0, max: 20, setpoint: 12, track: true}
  - {name: h2, unit: cm, min: 0, max: 20, setpoint: 12.5, track: true}
  - {name: h3, unit: cm, min: -1, max: 20}   # the upper tanks may run empty
  - {name: h4, unit: cm, min: -1, max: 20}

actuators:          # the excitation is trim + sigma·N(0, 1)
  - {name: v1, unit: V, min: 0, max: 10, safe: 0, trim: 3, sigma: 1}
  - {name: v2, unit: V, min: 0, max: 10, safe: 0, trim: 3, sigma: 1}

excite:
  rollouts: 10
  length: 40
  reset: none       # one unbroken run of 400 ticks

identify:
  on_start: true    # on real hardware, leave this out and send identify when you are ready

sim:
  model: tank
  sensor_noise: 0.02
  quantum: 0.01
  speed: 500        # times real time, in demo and on the lockstep clock
