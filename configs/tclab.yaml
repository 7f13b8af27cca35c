# The Temperature Control Lab: two heaters with hidden states and coarse sensors, started cold.
name: tclab

mqtt:
  broker: tcp://127.0.0.1:1883

tick:
  period: 10s

sensors:            # min and max trip the loop; track adds integral action
  - {name: t1, unit: °C, min: 0, max: 90, setpoint: 45, track: true}
  - {name: t2, unit: °C, min: 0, max: 90, setpoint: 40, track: true}

actuators:          # safe is applied whenever nothing else drives
  - {name: q1, unit: "%", min: 0, max: 100, safe: 0}
  - {name: q2, unit: "%", min: 0, max: 100, safe: 0}

excite:
  reset: none       # it cannot be reset, so identify steers it to the setpoints

identify:
  on_start: true    # on real hardware, leave this out and send identify when you are ready

sim:
  model: tclab
  sensor_noise: 0.043
  quantum: 0.3223
  speed: 1000       # times real time, in demo and on the lockstep clock
