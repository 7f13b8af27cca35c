package loop

import (
	"fmt"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// The running cost averages over the last 1/costDecay of the ticks since a start or a
// new setpoint, so that it soon forgets their transient, and over at most costTicks.
const costTicks, costDecay = 1000, 8

// Design is a certified controller, ready to be deployed.
type Design struct {
	Experiment int // where it is stored
	Result     *synthesize.Result
	policy     *plant.Policy
	*runtime.Controller
}

// NewDesign prepares a certified result. It takes too long for a tick.
func NewDesign(experiment int, r *synthesize.Result, actuators []plant.Actuator) (*Design, error) {
	c, err := runtime.NewController(r.Certificate, actuators)
	if err != nil {
		return nil, err
	}
	policy := &plant.Policy{Model: r.Certificate.Problem().Model, Law: *r.Certificate.Law()}
	return &Design{experiment, r, policy, c}, nil
}

// ID names the controller, or is empty for none.
func (d *Design) ID() string {
	if d == nil {
		return ""
	}
	return d.Certificate().ID()
}

// controllers is the loop's state about who may drive.
type controllers struct {
	current, previous *Design
	halt              string // why current must not drive, or empty
	probation         int    // ticks for which drift still means a rollback
	shortfall         string // why current cannot hold the setpoints
	reset             resetRequest
	unfit             string // why the stored controller was not loaded
	shelved           State  // what the store held then

	engaged  *Design // whose memory follows the plant
	duty     safety.Duty
	feedback []float64 // the last input that feedback asked for, without dither; empty in open loop
	cost     float64
	costed   int
}

// resetRequest has the plant reset before a controller starts.
type resetRequest struct {
	epoch int64
	left  int // ticks to wait for it; 0 if none is wanted
}

func (r *resetRequest) pending(epoch int64) bool { return r.left > 0 && epoch != r.epoch }

func (l *Loop) askReset() {
	l.reset = resetRequest{l.reading.Epoch + 1, l.cfg.Plan(0).Patience}
}

func (l *Loop) usable() bool { return l.current != nil && l.halt == "" }

// regulate lets the current controller drive, with dither if that is not nil.
func (l *Loop) regulate(dither []float64) {
	if l.reset.pending(l.reading.Epoch) {
		l.reset.left--
		l.safe()
		l.input.Reset = &l.reset.epoch
		return
	}
	if l.reset.left = 0; l.unsteered() {
		return
	}
	c := l.current
	if l.engaged != c || l.gap == 0 || l.gap > l.cfg.Safety.StaleTicks {
		l.engage()
	} else {
		c.Applied(l.sup.Acted())
		for range l.gap - 1 { // the input was held through the lost ticks
			c.Step(nil)
			c.Applied(l.sup.Acted())
		}
	}
	l.drive(c.Step(l.reading.X), dither, true)
	l.watch()
	if l.probation = max(l.probation-1, 0); dither == nil {
		l.costed = min(l.costed+1, costTicks*costDecay)
		l.cost += (c.Cost() - l.cost) * costDecay / float64(l.costed+costDecay-1)
	}
}

// engage starts the current controller's memory. After other feedback, it takes over without a jump.
func (l *Loop) engage() {
	l.current.Start(l.xs.Rows(), l.us.Rows())
	if l.engaged != l.current {
		if len(l.feedback) > 0 && l.gap == 1 {
			l.current.TakeOver(l.feedback)
		}
		l.engaged, l.duty, l.costed = l.current, -1, 0
	}
}

// watch keeps the supervisor's monitors matched to what the loop is doing.
func (l *Loop) watch() {
	duty := safety.Regulating
	if t := l.trial; t != nil && t.drift.Fault != safety.NoFault {
		duty = safety.Relearning
	} else if t != nil && !t.solving {
		duty = safety.Dithering
	}
	if duty != l.duty {
		x, u := l.current.Target()
		if err := l.sup.Watch(l.current.Certificate(), duty, x, u); err != nil {
			l.sup.Latch(safety.Trip{Fault: safety.Prediction, Reason: err.Error()})
		}
		l.duty = duty
	}
}

func (l *Loop) disengage() {
	if l.feedback = l.feedback[:0]; l.engaged != nil {
		l.engaged = nil
		_ = l.sup.Watch(nil, safety.Regulating, nil, nil)
	}
}

// openLoop drives without a certified controller: about trim, under the user's gain if there is one.
func (l *Loop) openLoop(dither []float64) {
	if l.disengage(); l.unsteered() {
		return
	}
	u := l.input.U
	for j, a := range l.goal.Actuators {
		u[j] = a.Trim
		for i := 0; l.gain != nil && i < len(l.goal.Sensors); i++ {
			u[j] += l.gain.Law.K[j][i] * l.reading.X[i]
			if r := l.goal.Sensors[i].Setpoint; r != nil {
				u[j] -= l.gain.Law.K[j][i] * *r
			}
		}
		if l.gain != nil {
			u[j] = a.Clip(u[j])
		}
	}
	l.drive(u, dither, l.gain != nil)
}

func (l *Loop) drive(u, dither []float64, closed bool) {
	if closed {
		l.feedback = append(l.feedback[:0], u...)
	}
	copy(l.input.U, u)
	la.Axpy(1, dither, l.input.U)
	l.driven = true
}

// deploy swaps a design in between two ticks.
func (l *Loop) deploy(d *Design) {
	l.previous, l.probation = nil, 0
	if l.current != nil && l.halt != haltDrift {
		l.previous, l.probation = l.current, l.cfg.Safety.Probation
	}
	l.halt, l.unfit, l.gain = "", "", nil
	l.install(d)
}

// install makes d, which may be nil, the current controller.
func (l *Loop) install(d *Design) {
	l.current, l.shortfall, l.costed, l.shelved = d, "", 0, State{}
	l.out.Controller, l.out.Save = true, true
	l.aim()
}

// aim points the current controller at the setpoints.
func (l *Loop) aim() {
	if l.current == nil {
		return
	}
	var err error
	if l.shortfall, err = l.current.Aim(l.goal.Sensors); err != nil {
		l.shortfall = err.Error()
	}
	l.costed = 0
	l.sup.Retarget(l.current.Target())
}

// rollBack returns to the previous controller. The one that it replaces is dropped.
func (l *Loop) rollBack(id, why string) {
	old := l.current
	if l.halt == haltDrift {
		l.halt = ""
	}
	l.install(l.previous)
	l.previous, l.probation = nil, 0
	l.emit(l.describe(Event{Event: "rolled_back", ID: id, Reason: fmt.Sprintf("%s; controller %s replaces %s", why, l.current.ID(), old.ID())}))
}

// describe adds the current controller's figures to an event.
func (l *Loop) describe(e Event) Event {
	c := l.current.Certificate()
	e.ControllerID, e.Method, e.Advice = c.ID(), string(l.current.Result.Options.Method), l.shortfall
	e.Gain, e.NominalCost, e.CostBound = c.Gain(), c.NominalCost(), c.CostBound()
	return e
}
