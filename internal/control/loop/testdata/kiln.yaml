# A kiln that loses most of its heat by radiation. kiln_test.go simulates it.
name: kiln
tick: {period: 10s}
sensors:
  - {name: t, unit: °C, min: 0, max: 1100, setpoint: 800, track: true}
actuators:
  - {name: q, unit: "%", min: 0, max: 100, safe: 0}
excite: {reset: none}
identify: {on_start: true, trials: 200}
