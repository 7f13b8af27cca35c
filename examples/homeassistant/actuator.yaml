blueprint:
  name: coarseidd actuator
  description: Lets coarseidd drive a switch or a number, and makes that safe when the commands stop.
  domain: automation
  homeassistant:
    min_version: 2024.10.0
  input:
    actuator:
      name: Switch or number
      description: A switch takes ON and OFF, so give its actuator a cycle in coarseidd's config.
      selector:
        entity:
          filter:
            domain: [switch, input_boolean, number, input_number]
    topic:
      name: Topic
      description: The actuator's topic in coarseidd's config.
      selector:
        text:
    timer:
      name: Dead-man timer
      description: Four ticks, as coarseidd check prints it.
      default: 40
      selector:
        number:
          min: 1
          max: 86400
          unit_of_measurement: s
          mode: box
    safe:
      name: Safe value
      description: What a number gets when the timer ends. A switch is turned off.
      default: 0
      selector:
        number:
          min: -1000000
          max: 1000000
          step: any
          mode: box

# Each command ends the last run in its delay, which restarts the timer.
mode: restart
variables:
  actuator: !input actuator
  safe: !input safe
  domain: "{{ actuator.split('.')[0] }}"

triggers:
  - trigger: mqtt
    topic: !input topic
    id: command
  # A restart or a reload loses the timer, so either starts from the safe value.
  - trigger: homeassistant
    event: start
  - trigger: event
    event_type: automation_reloaded

actions:
  - repeat:
      # Anything but ON or a number means the safe value, and so does the end of the timer.
      for_each: "{{ [trigger.payload if trigger.id == 'command' else 'safe', 'safe'] }}"
      sequence:
        - if: "{{ domain in ['number', 'input_number'] }}"
          then:
            - action: "{{ domain }}.set_value"
              target:
                entity_id: !input actuator
              data:
                # A value out of range would be an error, and that would end the run and its timer.
                value: >-
                  {% set wanted = repeat.item | float if is_number(repeat.item) else safe %}
                  {{ [[wanted, state_attr(actuator, 'min') | float(wanted)] | max, state_attr(actuator, 'max') | float(wanted)] | min }}
              continue_on_error: true
          else:
            - action: "{{ domain }}.turn_{{ 'on' if repeat.item == 'ON' else 'off' }}"
              target:
                entity_id: !input actuator
              continue_on_error: true
        - if: "{{ repeat.first }}"
          then:
            - delay:
                seconds: !input timer
