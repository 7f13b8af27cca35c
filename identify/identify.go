// Package identify fits a linear model to experiment data by least squares,
// chooses its order, and bounds its error.
//
// The model predicts each sensor from past sensors and inputs. Its state is
// that history, so hidden states and dead time need no observer.
package identify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Order counts the ticks of history that a model uses. {1, 1} means that the
// sensors are the whole state.
type Order struct {
	Lags      int `json:"lags"`
	InputLags int `json:"input_lags"`
}

// Options choose the fit. The zero value gives the defaults.
type Options struct {
	Order      Order   // chosen from the data by default
	NoOffset   bool    // leave out the constant term: the plant rests at zero
	Ball       bool    // the paper's two balls, which share the risk, and not the ellipsoid
	Confidence float64 // that the set holds the plant; 0.95 by default
	Trials     int     // of the bootstrap; 2000 by default
	Seed       uint64

	// Noise, if positive, is the known standard deviation of every state's noise.
	// The set is then proved and not bootstrapped; see LastSamples for what that takes.
	Noise float64

	// Structures, if not nil, gives each sensor filtered regressors, in place of Order. See Candidates.
	Structures []Structure

	// Unchecked returns a model even where the Diagnostics speak against it.
	Unchecked bool

	// Sensors and Actuators name the signals. They are x1… and u1… by default.
	Sensors, Actuators []string

	// Disturbances names the columns of the runs' D, which are then fitted too. See RelevantDisturbances.
	Disturbances []string

	// longestDeadTimes has an entry for each of the last inputs, once those stand for the disturbances.
	longestDeadTimes []int
}

// MaxConfidence limits Options.Confidence.
const MaxConfidence = 0.99999

// MaxTrials limits Options.Trials.
const MaxTrials = 1_000_000

const (
	defaultTrials     = 2000
	defaultConfidence = 0.95
	minConfidence     = 0.5
)

// Validate checks the options. Each error starts with the option's name.
func (o Options) Validate() error {
	switch {
	case !(o.Confidence == 0 || o.Confidence >= minConfidence && o.Confidence <= MaxConfidence):
		return fmt.Errorf("confidence is %g; it must lie between %g and %g", o.Confidence, minConfidence, MaxConfidence)
	case o.Trials < 0 || o.Trials > MaxTrials:
		return fmt.Errorf("trials is %d; it must lie between 1 and %d", o.Trials, MaxTrials)
	case min(o.Order.Lags, o.Order.InputLags) < 0 || max(o.Order.Lags, o.Order.InputLags) > plant.MaxStates:
		return fmt.Errorf("lags is %d; it must be auto, or lie between 1 and %d", o.Order.Lags, plant.MaxStates)
	case !(o.Noise >= 0) || !la.Finite(o.Noise):
		return fmt.Errorf("noise is %g; it must be a positive standard deviation", o.Noise)
	case o.Noise > 0 && max(o.Order.Lags, o.Order.InputLags) > 1:
		return fmt.Errorf("lags is %d, but the proved bound needs the sensors to be the whole state; set lags to 1", o.Order.Lags)
	}
	return nil
}

// risk is the paper's δ: the chance that the set misses the plant.
func (o Options) risk() float64 { return 1 - cmp.Or(o.Confidence, defaultConfidence) }

// trialCount returns the bootstrap's number of trials, raised if the quantile at 1 − δ/2 needs more.
func (o Options) trialCount() int {
	needed := int(math.Ceil(2 / o.risk()))
	return max(cmp.Or(o.Trials, defaultTrials), needed)
}

// Estimate is a fitted model, with what is known about its quality.
type Estimate struct {
	Model       plant.Model
	Diagnostics Diagnostics

	// Refits are the sensors' rows of [A B] from up to 200 bootstrap trials:
	// plants that could as well have given the data.
	Refits []plant.Matrix
}

// Refusal is the error for data that do not determine a model.
type Refusal struct {
	Reason, Advice  string
	MoreData        bool // a longer experiment of the same kind may cure it
	AboutExperiment bool // the Advice is on how to run an experiment, and so does not fit a log
}

func (r *Refusal) Error() string { return r.Reason + "; " + r.Advice }

// Fit identifies a model and its uncertainty set. The error is a *Refusal where
// the data are well formed but cannot support one.
//
// The set covers the fit's variance, and not a wrong order. Fit drops no spikes, chooses no stride or filters,
// and does not notice a closed loop. Package autotune does those, and checks the controller against a wrong model.
func Fit(ctx context.Context, data plant.Data, o Options) (*Estimate, error) {
	if len(o.Disturbances) > 0 {
		return fitDisturbed(ctx, data, o)
	}
	if o.Noise > 0 {
		data = LastSamples(data)
		o.Order = Order{1, 1}
	}
	s, err := newSeries(data, o)
	if err != nil {
		return nil, err
	}
	if o.Structures != nil {
		return s.fitStructures(ctx)
	}
	order := o.Order
	if order.Lags == 0 {
		order = s.best(s.rank())
	}
	order.InputLags = max(cmp.Or(order.InputLags, order.Lags), data.InputDelay+1)
	f, err := s.fit(order)
	if err != nil {
		return nil, err
	}
	e := &Estimate{Model: f.model(), Diagnostics: f.diagnose()}
	if err := e.Diagnostics.Objection(); err != nil && !o.Unchecked {
		return nil, err
	}
	bound := f.bootstrap
	if o.Noise > 0 {
		bound = f.prove
	}
	radius, err := bound(ctx, e)
	if err != nil {
		return nil, err
	}
	if !la.Finite(radius, e.Diagnostics.EpsA, e.Diagnostics.EpsB) {
		return nil, &Refusal{Reason: "the model's error has no finite bound", Advice: "collect more samples", MoreData: true}
	}
	if o.Ball {
		e.Model.EpsA = new(e.Diagnostics.EpsA)
		e.Model.EpsB = new(e.Diagnostics.EpsB)
	} else {
		e.Model.E, e.Model.D = f.ellipsoid(radius)
	}
	if err := validated(&e.Model); err != nil {
		return nil, err
	}
	return e, nil
}

func validated(m *plant.Model) error {
	if err := m.Validate(); err != nil {
		return errors.Join(errors.New("the data's values are too extreme to fit"), err)
	}
	return nil
}
