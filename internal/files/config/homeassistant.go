package config

import (
	"errors"
	"strings"
)

func (c *Config) completeHomeAssistant() error {
	h := &c.HomeAssistant
	h.Prefix = strings.TrimRight(h.Prefix, "/")
	switch {
	case h.Prefix == "":
		return errors.New("homeassistant.prefix is empty; give Home Assistant's discovery prefix, or remove the key")
	case h.Discovery && h.Prefix == c.MQTT.Prefix:
		return errors.New("homeassistant.prefix is the same as mqtt.prefix, so both would use one status topic; change one of them")
	}
	return checkTopic("homeassistant.prefix", h.Prefix)
}
