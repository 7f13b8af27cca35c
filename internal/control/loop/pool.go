package loop

import (
	"slices"

	"github.com/coarseid/coarseid/plant"
)

// A pool drops its oldest experiments past these, which bounds memory and solving time.
const maxPoolTicks, maxPoolMembers = 200_000, 100

// Dataset stands for an experiment's data, so that a tick need not touch them.
type Dataset struct {
	Transitions int
	InputDelay  int
	Read        func() plant.Data // nil for no data; safe to call from any goroutine
}

// DatasetOf wraps data that are at hand.
func DatasetOf(data plant.Data) Dataset {
	return Dataset{data.Transitions(), data.InputDelay, func() plant.Data { return data }}
}

// Data returns the data. That takes too long for a tick.
func (d Dataset) Data() plant.Data {
	if d.Read == nil {
		return plant.Data{}
	}
	return d.Read()
}

// pool lists experiments whose data are fitted together, oldest first. It is never changed in place.
type pool []Record

// with returns the pool after newer experiments have joined it.
func (p pool) with(newer ...Record) pool {
	all := slices.Concat(p, pool(newer))
	if len(all) == 0 {
		return nil
	}
	first := len(all) - 1
	ticks := all[first].Transitions
	for ; first > 0 && len(all)-first < maxPoolMembers; first-- {
		older := all[first-1]
		full := ticks > 0 && ticks+older.Transitions > maxPoolTicks
		// Under another delay the same commands mean something else.
		if full || older.InputDelay != all[first].InputDelay {
			break
		}
		ticks += older.Transitions
	}
	all = all[first:]
	for i := range all {
		all[i].Report = nil // it is large, and only the store needs it
	}
	return all
}

// only returns the members that meet a condition.
func (p pool) only(keep func(Record) bool) pool {
	return slices.DeleteFunc(slices.Clone(p), func(r Record) bool { return !keep(r) })
}

// measured leaves out the redesigns, which are members only for their recipes.
func (p pool) measured() pool {
	return p.only(func(r Record) bool { return r.Kind != redesignKind })
}

func (p pool) transitions() int {
	n := 0
	for _, r := range p {
		n += r.Transitions
	}
	return n
}

func (p pool) numbers() []int {
	var numbers []int
	for _, r := range p {
		numbers = append(numbers, r.Number)
	}
	return numbers
}

// gather joins the members' data. They can be replayed only if each of them can.
func (p pool) gather() plant.Data {
	var all plant.Data
	replayable := true
	for _, r := range p {
		data := r.Data()
		all.Runs = append(all.Runs, data.Runs...)
		all.Actuators = data.Actuators
		all.InputDelay = r.InputDelay
		if len(p) == 1 {
			all.Stop = data.Stop
		}
		replayable = replayable && data.Actuators != nil
	}
	if !replayable {
		all.Actuators = nil
	}
	return all
}
