package tune

import (
	"cmp"
	"context"
	"reflect"
	"time"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/plant"
)

// chooseOrders cleans the data, fits the best order, judges the current controller
// by that fit, and returns the orders to try.
func (t *tuner) chooseOrders(ctx context.Context) ([]identify.Candidate, error) {
	defer addElapsed(&t.report.IdentifyTime, time.Now())
	t.cleanData()
	if err := t.checkExcited(); err != nil {
		return nil, err
	}
	orders, err := t.candidates(t.data)
	if err != nil {
		return nil, err
	}
	t.best, err = identify.Fit(ctx, t.data, t.referenceOptions(orders[0]))
	if err != nil {
		return nil, err
	}

	t.seen = seenIn(t.data)
	if t.WarmUp {
		orders = t.removePlay(ctx, orders)
		orders = t.dropWarmUp(ctx, orders)
	}
	t.measureMisfit()

	// With both of its counts filled in, the order asked for can be recognised as the best one.
	asked := t.Identify.Order
	asked.InputLags = cmp.Or(asked.InputLags, asked.Lags)
	reachesFurther := asked.Lags > orders[0].Order.Lags && asked.InputLags >= orders[0].Order.InputLags
	if reachesFurther && t.best.Diagnostics.Objection() != nil {
		// The search has missed something, which the longer history may hold.
		t.best, err = identify.Fit(ctx, t.data, t.referenceOptions(identify.Candidate{Order: asked}))
		if err != nil {
			return nil, err
		}
	}
	if t.Current != nil && max(t.Current.Model.Stride, 1) == max(t.Stride, 1) {
		t.report.CurrentUnstable = t.showsUnstable(ctx, t.Current)
	}
	if t.orderIsFixed() {
		return []identify.Candidate{{Order: asked}}, nil
	}
	return orders, nil
}

// candidates lists the forms of model, the best first. A given number of lags means plain ones.
func (t *tuner) candidates(data plant.Data) ([]identify.Candidate, error) {
	o := t.referenceOptions(identify.Candidate{})
	if t.filters && !t.orderIsFixed() {
		return identify.Candidates(data, o)
	}
	orders, err := identify.Orders(data, o)
	var candidates []identify.Candidate
	for _, order := range orders {
		candidates = append(candidates, identify.Candidate{Order: order})
	}
	return candidates, err
}

// isBest reports whether a candidate is the form of the best-order model.
func (t *tuner) isBest(c identify.Candidate) bool {
	best := &t.best.Diagnostics
	return reflect.DeepEqual(c.Structures, best.Structures) && (c.Structures != nil || c.Order == best.Order)
}

func candidateOf(d *identify.Diagnostics) identify.Candidate {
	return identify.Candidate{Order: d.Order, Structures: d.Structures}
}

// orderIsFixed reports whether the job leaves no choice of order. A proved bound always has one lag.
func (t *tuner) orderIsFixed() bool { return t.Identify.Order.Lags > 0 || t.Identify.Noise > 0 }

const spikesNote = "%d readings looked like spikes or error codes, and were left out"

func (t *tuner) cleanData() {
	var dropped int
	t.data, dropped = identify.DropSpikes(t.Data)
	if dropped > 0 {
		t.note(spikesNote, dropped)
	}
	if t.data.InputDelay > 0 {
		t.note("inputs act %d tick(s) late, and the model includes that; %s", t.data.InputDelay, actuator.LateAdvice)
	}
	t.ticks = t.data
	t.data = identify.Decimate(t.ticks, t.Stride)
	if n := len(t.data.Runs); n > 0 {
		t.lastRun = t.data.Runs[n-1]
	}
	if t.WarmUp && len(t.Identify.Disturbances) == 0 { // A measured disturbance may explain the day.
		t.removeDay()
	}
}

// options returns the job's options for a fit of the given order.
func (t *tuner) options(order identify.Candidate) identify.Options {
	o := t.Identify
	o.Order = order.Order
	o.Structures = order.Structures
	o.Sensors, o.Actuators = t.Names()
	return o
}

// referenceOptions returns the options for the best-order model, by which controllers are judged.
func (t *tuner) referenceOptions(order identify.Candidate) identify.Options {
	o := t.options(order)
	o.Noise = 0        // a proof still assumes the order, so the bootstrap judges that
	o.Unchecked = true // estimate raises the objections
	return o
}

// quickOptions is referenceOptions for a fit whose set is not used. Its bootstrap is the shortest that the options allow.
func (t *tuner) quickOptions(order identify.Candidate) identify.Options {
	o := t.referenceOptions(order)
	o.Trials = 1
	o.Confidence = 0.5
	return o
}

// estimate returns the model of an order. If the residuals speak against even the
// best order, no other is fitted.
func (t *tuner) estimate(ctx context.Context, order identify.Candidate) (*identify.Estimate, error) {
	defer addElapsed(&t.report.IdentifyTime, time.Now())
	if err := t.best.Diagnostics.Objection(); err != nil {
		return nil, err
	}
	if t.isBest(order) && t.Identify.Noise == 0 {
		return t.best, nil
	}
	return identify.Fit(ctx, t.data, t.options(order))
}
