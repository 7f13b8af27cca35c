package safety

import (
	"fmt"
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/hinf"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func taps(values ...float64) (list []plant.Matrix) {
	for _, v := range values {
		list = append(list, plant.Matrix{{v}})
	}
	return list
}

// Each law is for x⁺ = 1.2x + u, and each response peaks at zero frequency.
func TestTheResponseOfEachFormOfLaw(t *testing.T) {
	for name, c := range map[string]struct {
		law        plant.Law
		peak, cost float64
		poles      []float64
	}{
		"a gain and a tap":  {plant.Law{K: plant.Matrix{{-0.7}}, M: taps(-0.5)}, math.Hypot(1, 1.2), 1 + 1.44, []float64{0.5}},
		"a finite response": {plant.Law{PhiX: taps(1, 0.5), PhiU: taps(-0.7, -0.6)}, math.Hypot(1.5, 1.3), 1.25 + 0.85, nil},
		// The remainder of 0.25 continues the taps as the gain −0.7 would.
		"a remainder": {plant.Law{PhiX: taps(1, 0.5), PhiU: taps(-0.7, -0.35)}, 2 * math.Hypot(1, 0.7), 1.49 / 0.75, []float64{0.5}},
	} {
		t.Run(name, func(t *testing.T) {
			cert := Must(Certify(t.Context(), single(0.1), &c.law))
			Near(t, "the gain", cert.Gain(), 0.1*c.peak, 2e-4)
			about(t, "the cost", cert.NominalCost(), c.cost)
			equal(t, "the number of poles", len(cert.Poles()), len(c.poles))
			for i, pole := range cert.Poles() {
				about(t, "the pole", real(pole), c.poles[i])
			}
		})
	}
}

func TestARemainderThatDoesNotDieOutIsRejected(t *testing.T) {
	_, err := Certify(t.Context(), single(0.1), &plant.Law{PhiX: taps(1), PhiU: taps(-0.1)})
	says(t, fmt.Sprint(err), "does not stabilise the model")
}

// offTaps is the response of taps for x⁺ = u, whose second is off by some amount, and which leave a remainder of 0.5.
func offTaps(off float64) (*response, error) {
	one := func(v float64) la.Mat { return la.Col([]float64{v}) }
	s := &scaled.Problem{N: 1, P: 1, A: one(0), B: one(1)}
	return paperResponse(s, scaled.Law{PhiX: []la.Mat{one(1), one(off)}, PhiU: []la.Mat{one(0), one(0.5)}})
}

// The powers of the remainder sum to 2, so an error ε in the taps is bounded by 4ε/(1 − 2ε).
func TestTapsThatAreOffWidenTheBoundOrAreRefused(t *testing.T) {
	about(t, "the bound", Must(offTaps(0.24)).errorBound, 0.96/0.52)
	Near(t, "the bound of exact taps, which is the tail", Must(offTaps(0)).errorBound, 2*math.Pow(0.5, 34), 1e-6)
	_, err := offTaps(0.25)
	says(t, fmt.Sprint(err), "not a response of this model")
}

func TestThePeakIncludesWhatTheExpansionLeftOut(t *testing.T) {
	one := func(v float64) la.Mat { return la.Col([]float64{v}) }
	r := &response{System: hinf.System{Head: []la.Mat{one(5)}}, taps: []la.Mat{one(5), one(-2)}, errorBound: 0.1}
	Near(t, "the peak", Must(r.peak(t.Context(), one(2), one(3), 1e-6)), 6*(5+0.1*7), 1e-5)
	equal(t, "the peak of no output", Must(r.peak(t.Context(), one(0), one(3), 1e-6)), 0)
}
