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
	if json.Unmarshal(data, &rows) != nil {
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

// CheckWeight is Check for an n×n matrix that must be symmetric and positive
// semidefinite up to rounding error, or positive definite.
func (m Matrix) CheckWeight(name string, n int, definite bool) error {
	if err := m.Check(name, n, n); err != nil {
		return err
	}
	const rounding = 1e-8
	a := la.FromRows(m)
	scale := a.Diagonal()
	for i, d := range scale {
		if definite && d <= 0 || d < -1e-12*a.Norm() {
			return fmt.Errorf("%s: diagonal entry %d is %g; it must be positive", name, i+1, d)
		}
		if d <= 0 {
			d = 1e-3*a.Norm() + 1e-300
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
	shift, kind := rounding*float64(n), "semidefinite"
	if definite {
		shift, kind = -1e-15, "definite"
	}
	if _, ok := la.CholInPlace(a.Shift(shift)); !ok {
		return fmt.Errorf("%s is not positive %s; raise its diagonal or shrink the other entries", name, kind)
	}
	return nil
}
