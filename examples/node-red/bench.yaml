# The config that goes with flow.json.
name: bench
tick: {period: 1s}
sensors:
  - {name: temperature, unit: °C, min: 0, max: 90, setpoint: 45, track: true, topic: bench/temperature, max_age: 4s}
actuators:
  - {name: heater, unit: "%", min: 0, max: 100, safe: 0, topic: bench/heater/set}
