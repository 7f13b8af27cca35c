package la

import "fmt"

// shapeError is the value of the panic for operands that do not fit together.
// A check builds one only when it fails, so a check that passes allocates nothing.
type shapeError struct {
	operation                  string
	aRows, aCols, bRows, bCols int
}

func (e shapeError) Error() string {
	return fmt.Sprintf("la: %s: %d×%d does not fit %d×%d", e.operation, e.aRows, e.aCols, e.bRows, e.bCols)
}

// rangeError is the value of the panic for a range of rows or columns that a matrix lacks.
type rangeError struct {
	operation      string
	from, to, size int
}

func (e rangeError) Error() string {
	return fmt.Sprintf("la: %s: the range from %d up to %d does not lie within %d", e.operation, e.from, e.to, e.size)
}

// absent reports whether m is the zero Mat, which stands for a term that is left out.
func (m Mat) absent() bool { return m.R == 0 && m.C == 0 }

// checkProduct panics unless a factor of the shape rows×inner can multiply b,
// and m has the shape of the product. An absent factor fits anything.
func checkProduct(operation string, m Mat, rows, inner int, b Mat) {
	if rows == 0 && inner == 0 || b.absent() {
		return
	}
	if inner != b.R {
		panic(shapeError{operation, rows, inner, b.R, b.C})
	}
	if m.R != rows || m.C != b.C {
		panic(shapeError{operation, rows, b.C, m.R, m.C})
	}
}

// checkSystem panics unless a is square and b has as many rows.
func checkSystem(operation string, a, b Mat) {
	if a.R != a.C || a.R != b.R {
		panic(shapeError{operation, a.R, a.C, b.R, b.C})
	}
}

// checkSquare panics unless m is square.
func checkSquare(operation string, m Mat) {
	if m.R != m.C {
		panic(shapeError{operation, m.R, m.C, m.R, m.R})
	}
}

// checkRange panics unless 0 ≤ from ≤ to ≤ size.
func checkRange(operation string, from, to, size int) {
	if from < 0 || from > to || to > size {
		panic(rangeError{operation, from, to, size})
	}
}
