package config

import (
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/files/text"
)

// checkOpposes checks that an actuator's opponent exists.
func (c *Config) checkOpposes(a *Actuator) error {
	named := func(b Actuator) bool { return b.Name == a.Opposes }
	if a.Opposes != "" && (a.Opposes == a.Name || !slices.ContainsFunc(c.Actuators, named)) {
		return fmt.Errorf("opposes is %q; it must name another actuator", text.Excerpt(a.Opposes))
	}
	return nil
}
