package plant

import (
	"cmp"
	"errors"
	"fmt"
)

// Model is x⁺ = Ax + Bu + w, with the set of plants that the data leave possible.
//
// The set is an ellipsoid, [A B] + E·F·D for every ‖F‖₂ ≤ 1; or two balls,
// ‖ΔA‖₂ ≤ EpsA and ‖ΔB‖₂ ≤ EpsB. With neither, the model is exact.
type Model struct {
	A Matrix `json:"A"`
	B Matrix `json:"B"`
	W Matrix `json:"W,omitempty"` // covariance of w; I by default

	EpsA *float64 `json:"eps_a,omitempty"`
	EpsB *float64 `json:"eps_b,omitempty"`
	E    Matrix   `json:"E,omitempty"`
	D    Matrix   `json:"D,omitempty"`

	Disturbances *Disturbances `json:"disturbances,omitempty"`

	Layout
}

// Validate checks the model's shapes and values.
func (m *Model) Validate() error {
	n, p := len(m.A), m.B.Cols()
	switch {
	case n == 0:
		return errors.New("matrix A is missing; give it as a list of rows")
	case p == 0:
		return errors.New("matrix B is missing; give it as a list of rows, with a column per input")
	case n > MaxStates:
		return fmt.Errorf("matrix A has %d states, past the limit of %d; use fewer sensors or lags", n, MaxStates)
	case p > MaxInputs:
		return fmt.Errorf("matrix B has %d inputs, past the limit of %d; use fewer actuators", p, MaxInputs)
	}
	if err := errors.Join(m.A.Check("A", n, n), m.B.Check("B", n, p)); err != nil {
		return err
	}
	if m.W != nil {
		if err := m.W.CheckWeight("W", n, false); err != nil {
			return err
		}
	}
	return errors.Join(m.validateSet(n, p), m.validate(n, p), m.Disturbances.validate(cmp.Or(len(m.Sensors), n)))
}

// maxSetSize limits the columns of E and the rows of D. It is twice what the largest model needs.
const maxSetSize = 2 * (MaxStates + MaxInputs)

func (m *Model) validateSet(n, p int) error {
	ball := m.EpsA != nil || m.EpsB != nil
	ellipsoid := m.E != nil || m.D != nil
	switch {
	case ball && ellipsoid:
		return errors.New("the set is given twice; keep either eps_a and eps_b, or E and D")
	case ball && (m.EpsA == nil || m.EpsB == nil):
		return errors.New("eps_a and eps_b go together; give both, with 0 for a matrix that is exact")
	case ball && !(min(*m.EpsA, *m.EpsB) >= 0 && max(*m.EpsA, *m.EpsB) <= maxEntry):
		return fmt.Errorf("eps_a is %g and eps_b is %g; both must lie between 0 and %g", *m.EpsA, *m.EpsB, maxEntry)
	case ellipsoid && (m.E.Cols() == 0 || len(m.D) == 0):
		return errors.New("matrices E and D go together; give both")
	case ellipsoid && max(m.E.Cols(), len(m.D)) > maxSetSize:
		return fmt.Errorf("matrix E has %d columns and D has %d rows; they need no more than %d and %d", m.E.Cols(), len(m.D), n, n+p)
	case ellipsoid:
		return errors.Join(m.E.Check("E", n, m.E.Cols()), m.D.Check("D", len(m.D), n+p))
	}
	return nil
}
