package actuator

import "github.com/coarseid/coarseid/plant"

// relay turns a wanted mean into one on-time at the start of each cycle. What whole ticks and the least
// times keep it from giving in one cycle is owed to the next, so the mean over several is right.
type relay struct {
	cycle, minOn, minOff int

	sinceOn int     // whole ticks since an on-time began
	phase   int     // ticks of this cycle so far
	duty    float64 // the share of this tick that is wanted
	owed    float64 // ticks of on-time, up to this tick
}

func newRelay(a plant.Actuator) relay {
	return relay{cycle: a.Cycle, minOn: max(a.MinOn, 1), minOff: max(a.MinOff, 1)}
}

// tick notes what the device had during a tick.
func (r *relay) tick(on bool) {
	r.sinceOn++
	r.owed += r.duty
	if on {
		r.owed--
	}
	r.phase++
	if r.phase >= r.cycle {
		r.beginCycle()
	}
}

func (r *relay) beginCycle() {
	r.phase = 0
	// More than the least times and the rounding can explain is past making up.
	most := float64(max(r.minOn, r.minOff))
	r.owed = min(max(r.owed, -most), most)
}

func (r *relay) forget() {
	r.duty = 0
	r.owed = 0
}

// wantsOn takes this tick's wish, as a share of the range, and returns the state that the device is to have.
// on is its present state, which it has had for held whole ticks.
func (r *relay) wantsOn(duty float64, on bool, held int) bool {
	r.duty = duty
	left := float64(r.cycle - r.phase)
	due := r.owed + duty*left // in the rest of this cycle
	if duty == 0 || duty == 1 {
		due = duty * left
	}
	if !on {
		mayStart := held >= r.minOff && r.sinceOn >= r.cycle
		// An on-time that starts late would make every later one late too, so only a full one may.
		inTime := r.phase == 0 || duty == 1
		return mayStart && inTime && due >= float64(r.minOn)/2
	}
	// The off-time lasts to the end of the cycle, so the last tick at which it may begin decides whether there is one.
	switch room := left - float64(r.minOff); {
	case held < r.minOn:
		return true
	case duty == 0:
		return false
	case room < 0:
		return true
	case room < 1:
		return due >= left/2
	}
	return due >= 0.5
}

// CommonCycle returns the fewest ticks that hold whole cycles of every relay, or some number past plant.MaxStride.
func CommonCycle(actuators []plant.Actuator) int {
	common := 1
	for _, a := range actuators {
		ticks := common
		for a.Cycle > 0 && ticks%a.Cycle != 0 && ticks <= plant.MaxStride {
			ticks += common
		}
		common = ticks
	}
	return common
}
