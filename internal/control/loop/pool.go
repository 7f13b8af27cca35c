package loop

import (
	"slices"

	"github.com/coarseid/coarseid/plant"
)

// The pool drops its oldest experiments past these, which bounds memory and solving time.
const maxPoolTicks, maxPoolMembers = 200_000, 100

// pool is the data behind the current controller.
type pool struct {
	members []Record
	data    plant.Data
	next    int // the number of the next experiment
}

// with returns the pool after an experiment has joined it.
func (p pool) with(r Record) pool {
	members := []Record{{Number: r.Number, Data: r.Data}}
	ticks := r.Data.Transitions()
	for _, old := range slices.Backward(p.members) {
		// Under another delay the same commands mean something else.
		if ticks += old.Data.Transitions(); ticks > maxPoolTicks || len(members) == maxPoolMembers || old.Data.InputDelay != r.Data.InputDelay {
			break
		}
		members = append(members, old)
	}
	slices.Reverse(members)
	p.members, p.data = members, plant.Data{Actuators: r.Data.Actuators, InputDelay: r.Data.InputDelay}
	for _, m := range members {
		if p.data.Runs = append(p.data.Runs, m.Data.Runs...); m.Data.Actuators == nil {
			p.data.Actuators = nil
		}
	}
	return p
}
