package main

import (
	"errors"
	"fmt"
	"strconv"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// parseSensitivity reads redesign's sensitivity, unless the flag has given it. The daemon judges its range.
func parseSensitivity(c *plant.Command, args []string) error {
	if len(args) > 1 || len(args) == 1 && c.Sensitivity != nil {
		return errors.New("redesign takes one sensitivity, as in redesign 1.3 or redesign --sensitivity 1.3")
	}
	if len(args) == 1 {
		v, err := strconv.ParseFloat(args[0], 64)
		if err != nil {
			return fmt.Errorf("%q is not a sensitivity; give a number, such as 1.3", args[0])
		}
		c.Sensitivity = &v
	}
	if c.Sensitivity != nil && !la.Finite(*c.Sensitivity) {
		return fmt.Errorf("%g is not a sensitivity; give a number, such as 1.3", *c.Sensitivity)
	}
	return nil
}

// parseControllerID reads the id that approve or discard may name. An empty one is a script's mistake, and must not mean any.
func parseControllerID(c *plant.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if len(args) > 1 || args[0] == "" {
		return fmt.Errorf("%s takes the proposed controller's id or nothing, and got %q", c.Cmd, args)
	}
	c.ControllerID = args[0]
	return nil
}

// adviseOnProposal tells a person what to send next.
func adviseOnProposal(id string) {
	log, flush := plainLog()
	defer flush()
	log.Info("not in use yet", zap.String("advice", "send approve "+id+" to use this controller, redesign with another sensitivity, or discard"))
}
