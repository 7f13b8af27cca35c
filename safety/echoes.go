package safety

import (
	"fmt"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Shares of the recent inputs that acted at the wrong tick: enough to trip, and
// enough to be the likely cause of another fault.
const lateTrip, lateSuspect = 0.7, 0.3

// echoes compares the inputs that the plant reports with those that were sent.
type echoes struct {
	actuators []plant.Actuator
	earlier   feedback.History // the inputs before the one now in force
	latest    []float64
	lag       int // of the last echo that was not on time
	vote      float64
	telling   bool
	late      float64
}

func newEchoes(actuators []plant.Actuator) echoes {
	return echoes{actuators: actuators, earlier: feedback.NewHistory(feedback.MaxEchoLag+1, len(actuators)), latest: make([]float64, len(actuators))}
}

// acted returns the input that the model should be told of.
func (e *echoes) acted(o Observation, sent []float64, w *watch) []float64 {
	copy(e.latest, sent)
	if e.telling = false; w == nil || o.Gap != 1 || len(o.Echo) != len(sent) || !la.Finite(o.Echo...) {
		return e.latest
	}
	ago := func(lag int) []float64 {
		if lag == 0 {
			return sent
		}
		return e.earlier.Ago(lag - 1)
	}
	lag, telling := feedback.EchoLag(o.Echo, ago, w.delay, e.actuators)
	e.vote, e.telling = 0, telling && lag >= 0
	if e.telling && lag != w.delay {
		if e.vote, e.lag = 1, lag; w.delay == 0 {
			copy(e.latest, ago(lag))
		}
	}
	return e.latest
}

// accept moves on by a tick, and returns the share of recent inputs that were off time.
func (e *echoes) accept(o Observation, sent []float64) float64 {
	if o.Gap == 0 {
		e.earlier.Clear()
	}
	for range o.Gap {
		e.earlier.Push(sent)
	}
	if e.telling {
		e.late += (e.vote - e.late) / 8
	}
	return e.late
}

func (e *echoes) reason(modelled int) string {
	if e.lag < modelled {
		return fmt.Sprintf("inputs now act %d tick(s) late, but the model was fitted with %d; identify again", e.lag, modelled)
	}
	return fmt.Sprintf("inputs act %d tick(s) late, but the model was fitted with %d; %s", e.lag, modelled, feedback.LateAdvice)
}
