package synthesize

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/plant"
)

// Method names a way to find a controller.
type Method string

// The methods, from the most capable.
const (
	FIR      Method = "fir"      // the paper's program over finite responses
	Static   Method = "static"   // the least costly gain K within the bound
	Lyapunov Method = "lyapunov" // the paper's common-Lyapunov relaxation of Static
	Nominal  Method = "nominal"  // LQR on the model, if it earns the certificate
)

// Tail names what an FIR response does after its last tap.
type Tail string

// The tails.
const (
	StaticTail Tail = "static" // Static's gain takes over
	ZeroTail   Tail = "zero"   // the response has died out
	SlackTail  Tail = "slack"  // a remainder V is left, and charged to the gain
)

// Options choose the controller. The zero value gives the defaults.
type Options struct {
	Method Method  // FIR by default
	Length int     // an FIR's taps; 32 by default
	Tail   Tail    // StaticTail by default
	Gamma  float64 // the bound on the gain, in (0, 1); 0.999 by default
	Search bool    // ignore Gamma, and minimise cost/(1 − gain)² instead
}

const (
	defaultLength = 32
	defaultGamma  = 0.999
)

// maxMemory limits the states of an FIR's realization, which files hold as a dense matrix.
const maxMemory = 4096

// filled returns the options with the defaults in place of zeros.
func (o Options) filled() Options {
	o.Method = cmp.Or(o.Method, FIR)
	o.Tail = cmp.Or(o.Tail, StaticTail)
	o.Length = cmp.Or(o.Length, defaultLength)
	o.Gamma = cmp.Or(o.Gamma, defaultGamma)
	if o.Search {
		o.Gamma = 1
	}
	return o
}

// Validate checks the options for a problem of n states and p inputs.
// Each error starts with the option's name.
func (o Options) Validate(n, p int) error {
	o = o.filled()
	perTap := p
	if o.Tail != StaticTail {
		perTap = max(n, p)
	}
	switch {
	case !slices.Contains([]Method{FIR, Static, Lyapunov, Nominal}, o.Method):
		return fmt.Errorf("method is %q; choose fir, static, lyapunov or nominal", o.Method)
	case !slices.Contains([]Tail{StaticTail, ZeroTail, SlackTail}, o.Tail):
		return fmt.Errorf("tail is %q; choose static, zero or slack", o.Tail)
	case !o.Search && !(o.Gamma > 0 && o.Gamma < 1):
		return fmt.Errorf("gamma is %g; give a number between 0 and 1, or search", o.Gamma)
	case o.Length < 1 || o.Length > plant.MaxTaps:
		return fmt.Errorf("length is %d; it must lie between 1 and %d", o.Length, plant.MaxTaps)
	case o.Method == FIR && perTap*o.Length > maxMemory:
		return fmt.Errorf("length is %d, which with the %s tail gives a controller of %d states, past the limit of %d; use at most %d",
			o.Length, o.Tail, perTap*o.Length, maxMemory, maxMemory/perTap)
	}
	return nil
}
