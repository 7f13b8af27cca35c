// Package testkit holds what the tests of several packages share: reference
// data, random matrices, and slow but plain twins of the fast numerics.
package testkit

import (
	"cmp"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// Root returns the checkout's top folder.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Case returns the path of an outside data set, and skips the test where it is absent.
func Case(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(), "..", "shared", "cases", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("outside data set %s is absent", name)
	}
	return path
}

// ReadJSON decodes a file into v.
func ReadJSON(t testing.TB, path string, v any) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, v)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// Rand returns a seeded generator.
func Rand(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 7)) }

// Normal returns a matrix of standard normal draws.
func Normal(rng *rand.Rand, r, c int) la.Mat {
	m := la.New(r, c)
	for i := range m.V {
		m.V[i] = rng.NormFloat64()
	}
	return m
}

// WithRadius returns a random square matrix of the given spectral radius.
func WithRadius(rng *rand.Rand, n int, radius float64) la.Mat {
	a := Normal(rng, n, n)
	return a.Scale(radius / la.Radius(la.Eigenvalues(a)))
}

// Response returns C(zI − A)⁻¹B at z = exp(iω), as the real matrix [Re −Im; Im Re].
func Response(a, b, c la.Mat, omega float64) la.Mat {
	sin, cos := math.Sincos(omega)
	re, im := a.Scale(-1).Shift(cos), la.Eye(a.R).Scale(sin)
	shifted := la.Stack(la.Beside(re, im.Scale(-1)), la.Beside(im, re)) // zI − A
	x, _ := la.Solve(shifted, la.BlockDiag(b, b))
	return la.Mul(la.BlockDiag(c, c), x)
}

// Sweep returns the largest gain of C(zI − A)⁻¹B on a grid that is denser at
// low frequency, and where it lies: a lower bound on the H∞ norm.
func Sweep(a, b, c la.Mat, points int) (peak, at float64) {
	for i := range points + 1 {
		omega := math.Pi * scalar.Square(float64(i)/float64(points))
		_, s, _ := la.SVD(Response(a, b, c, omega))
		if s[0] > peak {
			peak, at = s[0], omega
		}
	}
	return peak, at
}

// Near fails the test unless got is within a relative tol of want.
func Near(t testing.TB, what string, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol*math.Abs(want)) {
		t.Errorf("%s = %.8g, want %.8g within %g", what, got, want, tol)
	}
}

// SweepSize returns how many seeds, plants or ticks a sweep takes. The plain test
// command gets the quick number, and .ci/run sets WHOLE_SWEEPS to get the whole one.
func SweepSize(quick, whole int) int {
	if os.Getenv("WHOLE_SWEEPS") != "" {
		return whole
	}
	return quick
}

// Seeds returns how many seeds a randomised test tries: n, or more where SEEDS asks for a soak.
func Seeds(n int) int {
	more, _ := strconv.Atoi(os.Getenv("SEEDS"))
	return max(n, more)
}

// Setting returns the number in an environment variable that steers a sweep.
func Setting(name string, otherwise int) int {
	return Must(strconv.Atoi(cmp.Or(os.Getenv(name), strconv.Itoa(otherwise))))
}

// ConfigKeys returns the keys that CONFIG adds to a sweep's config, such as identify.trials=200,excite.hold=2.
func ConfigKeys() map[string]string {
	keys := map[string]string{}
	for pair := range strings.SplitSeq(os.Getenv("CONFIG"), ",") {
		if key, value, found := strings.Cut(pair, "="); found {
			keys[key] = value
		}
	}
	return keys
}

// Must returns v, and ends the test run on an error. It is for setting a test up.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
