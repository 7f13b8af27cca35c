# A heater that speaks the protocol: the smallest config to start your own from.
name: heater

mqtt:
  broker: tcp://127.0.0.1:1883
  # username: coarseid
  # password_file: mqtt.password

tick:
  period: 1s        # at most a tenth of the plant's main time constant

sensors:            # min and max trip the loop; track adds integral action
  - {name: temperature, unit: °C, min: 0, max: 90, setpoint: 45, track: true}

actuators:          # safe is applied whenever nothing else drives
  - {name: power, unit: V, min: 0, max: 10, safe: 0}

excite:
  reset: none       # it cannot be reset, so identify steers it to the setpoint

# synthesize:
#   sensitivity: 1.6  # the one tuning knob: 1.3 is gentle, 2 is brisk
#   review: true      # a new controller waits for approve

# http:
#   listen: 127.0.0.1:8080

sim:                # only for demo, sim and study: x⁺ = a·x + b·u + offset + noise
  a: [[0.98]]
  b: [[0.1]]
  offset: 0.4
  noise: 0.02
  rest: 20
  speed: 200
