package plant

import (
	"errors"
	"fmt"
)

// Law is a linear control law, in one of two forms.
//
// With K, and M if it has taps, ŵ being the model's one-step error:
//
//	ŵ = x − A x⁻ − B u⁻,  u = K x + Σ M[k] ŵ(t−k)
//
// With PhiX and PhiU, the paper's realization, in which PhiX[0] = I:
//
//	ŵ = x − Σ_{k≥1} PhiX[k] ŵ(t−k),  u = Σ PhiU[k] ŵ(t−k)
type Law struct {
	K    Matrix   `json:"K,omitempty"`
	M    []Matrix `json:"M,omitempty"`
	PhiX []Matrix `json:"phi_x,omitempty"`
	PhiU []Matrix `json:"phi_u,omitempty"`

	// Alpha, in (0, 1), shares the gain between a ball's two radii. Any value
	// gives a valid certificate; 0 lets the certificate look for the best.
	Alpha float64 `json:"alpha,omitempty"`

	// Sides holds the laws of the further sides, for a problem with Pairs. This one is that of side 0.
	Sides []Law `json:"sides,omitempty"`
}

// Validate checks the law against n states and p inputs.
func (l *Law) Validate(n, p int) error {
	switch {
	case !(l.Alpha >= 0 && l.Alpha < 1):
		return fmt.Errorf("alpha is %g; it must lie in [0, 1)", l.Alpha)
	case max(len(l.M), len(l.PhiX)) > MaxTaps:
		return fmt.Errorf("the law has more than %d taps", MaxTaps)
	case len(l.PhiX) != len(l.PhiU), len(l.PhiX) > 0 && len(l.K)+len(l.M) > 0:
		return errors.New("a law has either K and M, or as many taps in phi_x as in phi_u")
	case len(l.PhiX) == 0:
		return errors.Join(l.K.Check("K", p, n), checkTaps("M", l.M, p, n))
	}
	if err := errors.Join(checkTaps("phi_x", l.PhiX, n, n), checkTaps("phi_u", l.PhiU, p, n)); err != nil {
		return err
	}
	if !isIdentity(l.PhiX[0]) {
		return errors.New("the first tap of phi_x must be the identity")
	}
	return nil
}

func isIdentity(m Matrix) bool {
	for i, row := range m {
		for j, v := range row {
			if i == j && v != 1 || i != j && v != 0 {
				return false
			}
		}
	}
	return true
}

func checkTaps(name string, taps []Matrix, rows, cols int) error {
	for k, tap := range taps {
		if err := tap.Check(fmt.Sprintf("tap %d of %s", k+1, name), rows, cols); err != nil {
			return err
		}
	}
	return nil
}

// Policy is a law with the model in whose coordinates it works.
type Policy struct {
	Model Model // may lack A and B where the law is a plain gain on the sensors
	Law   Law
}

// Realization is a controller in state-space form: ξ⁺ = Aξ + Bx, u = Cξ + Dx.
// A static gain has D alone.
type Realization struct {
	A Matrix `json:"A,omitempty"`
	B Matrix `json:"B,omitempty"`
	C Matrix `json:"C,omitempty"`
	D Matrix `json:"D"`
}
