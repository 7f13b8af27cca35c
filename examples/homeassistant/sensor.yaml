blueprint:
  name: coarseidd sensor
  description: Sends a sensor's state to coarseidd, at each change and every 10 seconds. It sends nan while there is no fresh number.
  domain: automation
  homeassistant:
    min_version: 2024.10.0
  input:
    sensor:
      name: Sensor
      selector:
        entity:
    topic:
      name: Topic
      description: The sensor's topic in coarseidd's config.
      selector:
        text:
    silence:
      name: Longest silence
      description: A sensor that has not reported for this long counts as dead. A battery sensor may report only hourly.
      default: 70
      selector:
        number:
          min: 1
          max: 1440
          unit_of_measurement: min
          mode: box

mode: queued
variables:
  sensor: !input sensor
  silence: !input silence

triggers:
  - trigger: state
    entity_id: !input sensor
  - trigger: time_pattern
    seconds: /10

actions:
  - action: mqtt.publish
    data:
      topic: !input topic
      payload: >-
        {{ states(sensor) if is_number(states(sensor)) and now() - states[sensor].last_reported < timedelta(minutes=silence) else 'nan' }}
