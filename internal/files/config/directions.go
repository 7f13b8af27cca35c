package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/files/text"
)

// checkDirection checks an actuator's raises or lowers.
func (c *Config) checkDirection(a *Actuator) error {
	var names []string
	for _, s := range c.Sensors {
		names = append(names, s.Name)
	}
	key, sensor := "raises", cmp.Or(a.Raises, a.Lowers)
	if a.Raises == "" {
		key = "lowers"
	}
	switch {
	case a.Raises != "" && a.Lowers != "":
		return errors.New("raises and lowers are both set; keep the one that names the sensor which it is there to move")
	case sensor != "" && !slices.Contains(names, sensor):
		return fmt.Errorf("%s is %q; it must name a sensor%s", key, text.Excerpt(sensor), text.Suggest(sensor, names))
	}
	return nil
}
