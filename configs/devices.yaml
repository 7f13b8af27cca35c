# Ordinary MQTT devices, such as Tasmota or ESPHome, mapped signal by signal.
name: vat

mqtt:
  broker: tcp://127.0.0.1:1883
  # username: coarseid
  # password_file: mqtt.password

tick:
  period: 30s       # the daemon's own timer takes the latest readings

sensors:
  - name: wort
    unit: °C
    min: 0
    max: 80
    setpoint: 65
    track: true
    topic: tele/vat/SENSOR
    field: DS18B20.Temperature   # a path into the JSON; leave it out for a bare number
    max_age: 45s                 # an older reading counts as missing

actuators:
  # This device knows no time to live. Give it a dead-man timer of 2 min, which is 4 ticks: see docs/devices.md.
  - name: element
    unit: "%"
    min: 0
    max: 100
    safe: 0
    topic: vat/element/set       # gets a bare number, as the ESPHome recipe there expects
    # payload: '{"power": {value}}'   # for a device that takes JSON
    # step: 1                    # for one that takes whole numbers
    # cycle: 5m                  # for a relay, which gets ON and OFF

# homeassistant: {discovery: true}

http:
  listen: 127.0.0.1:8080
