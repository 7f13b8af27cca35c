package plant

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// Matrix is a list of rows.
type Matrix [][]float64

// UnmarshalJSON refuses null entries, which encoding/json would read as 0.
func (m *Matrix) UnmarshalJSON(data []byte) error {
	var rows [][]*float64
	if err := json.Unmarshal(data, &rows); err != nil {
		return fmt.Errorf("%s is not a list of rows of numbers, such as [[1, 0], [0, 1]]", text.Excerpt(data))
	}
	*m = nil
	for i, row := range rows {
		values := make([]float64, len(row))
		for j, v := range row {
			if v == nil {
				return fmt.Errorf("row %d, column %d is null; give a number", i+1, j+1)
			}
			values[j] = *v
		}
		*m = append(*m, values)
	}
	return nil
}

// Cols returns the length of the first row.
func (m Matrix) Cols() int {
	if len(m) == 0 {
		return 0
	}
	return len(m[0])
}

// maxEntry keeps products of a few entries within the range of float64.
const maxEntry = 1e60

// Check returns an error that names the matrix, unless it is rows×cols and finite.
func (m Matrix) Check(name string, rows, cols int) error {
	if len(m) != rows {
		return fmt.Errorf("%s has %d rows; it must be %d×%d", name, len(m), rows, cols)
	}
	for i, row := range m {
		if len(row) != cols {
			return fmt.Errorf("%s: row %d has %d entries; it must be %d×%d", name, i+1, len(row), rows, cols)
		}
		for j, v := range row {
			if !(math.Abs(v) <= maxEntry) {
				return fmt.Errorf("%s: row %d, column %d is %g; give a number within ±%g", name, i+1, j+1, v, maxEntry)
			}
		}
	}
	return nil
}

// These are the tolerances of CheckWeight.
const (
	// rounding is the error allowed in each entry once the diagonal is scaled to 1, as when a file keeps few digits.
	rounding = 1e-8
	// zeroRounding is how far below zero a diagonal entry may lie, as a share of the matrix's norm.
	zeroRounding = 1e-12
	// A row whose diagonal entry is zero is scaled as if that were zeroRowShare of the norm.
	// Adding tiny keeps the scale finite for a matrix of zeros.
	zeroRowShare = 1e-3
	tiny         = 1e-300
	// minEigenvalue tells a scaled matrix that is definite from one that only rounding made so.
	minEigenvalue = 1e-15
)

// CheckWeight is Check for an n×n matrix that must be symmetric and positive
// semidefinite up to rounding error, or positive definite.
func (m Matrix) CheckWeight(name string, n int, definite bool) error {
	if err := m.Check(name, n, n); err != nil {
		return err
	}
	// Scaling the diagonal to 1 makes the checks independent of the signals' units.
	a := la.FromRows(m)
	scale := a.Diagonal()
	for i, d := range scale {
		if definite && d <= 0 || d < -zeroRounding*a.Norm() {
			return fmt.Errorf("%s: diagonal entry %d is %g; it must be positive", name, i+1, d)
		}
		if d <= 0 {
			d = zeroRowShare*a.Norm() + tiny
		}
		scale[i] = 1 / math.Sqrt(d)
	}
	a = a.Rescale(scale, scale)
	for i := range n {
		for j := range i {
			if math.Abs(a.At(i, j)-a.At(j, i)) > rounding {
				return fmt.Errorf("%s is not symmetric: row %d, column %d is %g but its mirror is %g", name, i+1, j+1, m[i][j], m[j][i])
			}
		}
	}
	kind := "semidefinite"
	shift := rounding * float64(n)
	if definite {
		kind = "definite"
		shift = -minEigenvalue
	}
	if _, ok := la.CholInPlace(a.Shift(shift)); !ok {
		return fmt.Errorf("%s is not positive %s; raise its diagonal or shrink the other entries", name, kind)
	}
	return nil
}
