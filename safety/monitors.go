package safety

// Duty says what drives the plant, and so which monitors apply.
type Duty int

// The duties. The first three have a certified controller, and so a model.
const (
	Regulating Duty = iota
	Dithering       // an experiment rides on the controller, and raises the cost
	Relearning      // likewise, and the model is already known to predict poorly
	Exciting        // no feedback drives
	Carrying        // feedback drives without a certificate
	Probing         // no feedback drives, and the inputs rise slowly from their safe values
	Steering        // an experiment steers by a rough model
	Holding         // an operator holds the inputs, and need expect no answer to them
	duties
)

// reading is the part of an Observation that the monitors see. It is small enough to be passed in registers.
type reading struct {
	x   []float64
	gap int
}

// monitors is the table of which monitor runs under which duty. Where several trip
// at one tick, the first gives the fault. Silence and spikes are judged before these,
// under every duty, since they decide whether there is a reading at all.
var monitors = [...]struct {
	check func(*Supervisor, reading) Trip
	when  pace
	runs  [duties]bool
}{
	{(*Supervisor).checkLimits, eachTick, under(Regulating, Dithering, Relearning, Exciting, Carrying, Probing, Steering, Holding)},
	{(*Supervisor).checkLate, eachTick, under(Regulating, Dithering, Relearning)},
	{(*Supervisor).checkShadows, eachStep, under(Regulating, Dithering, Relearning)},
	{(*Supervisor).checkFrozen, eachStep, under(Regulating, Dithering, Relearning)},
	{(*Supervisor).checkFrozenWithoutModel, eachTick, under(Carrying, Steering)},
	{(*Supervisor).checkUnanswered, eachTick, under(Exciting, Carrying, Probing)},
	{(*Supervisor).checkPinned, eachTick, under(Carrying, Steering)},
	{(*Supervisor).checkPrediction, eachStep, under(Regulating, Dithering)},
	{(*Supervisor).checkOscillation, eachStep, under(Regulating)},
	{(*Supervisor).checkCost, eachStep, under(Regulating, Dithering, Relearning)},
	{(*Supervisor).checkSwings, eachStep, under(Regulating)},
	{(*Supervisor).checkSaturation, eachStep, under(Regulating, Dithering, Relearning)},
}

// pace says whether a monitor sees each tick, or the means over each step of the model. Without a stride they are the same.
type pace int

const (
	eachTick pace = iota
	eachStep
)

func under(list ...Duty) (runs [duties]bool) {
	for _, duty := range list {
		runs[duty] = true
	}
	return runs
}

// runMonitors returns the first fault that a monitor of the present duty finds. step is empty unless this tick ends one.
func (s *Supervisor) runMonitors(tick, step reading) Trip {
	if s.trip.Fault != NoFault {
		return s.checkLimits(tick) // the safe input is in force, so there is no loop to judge
	}
	var first Trip
	for i := range monitors {
		m, r := &monitors[i], tick
		if m.when == eachStep {
			r = step
		}
		if !m.runs[s.duty] || r.x == nil {
			continue
		}
		trip := m.check(s, r)
		if first.Fault == NoFault {
			first = trip
		}
	}
	return s.likeliestCause(first)
}

// likeliestCause corrects a fault where another monitor knows better.
func (s *Supervisor) likeliestCause(t Trip) Trip {
	switch {
	case s.watch == nil || t.Fault == NoFault || t.Fault == Limit || t.Fault == Runaway:
		return t
	case s.late.share >= lateSuspect:
		return s.lateTrip()
	case t.Fault.Drift() && s.runawaySuspected():
		// Drift may be answered by more driving, which is wrong for a loose probe.
		// So the shadow is left to tell whether this is a runaway or a passing load.
		return Trip{}
	}
	return t
}
