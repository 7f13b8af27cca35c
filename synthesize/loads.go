package synthesize

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/interior"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

const (
	// The gain is held to the first of these if the margins allow it, and at most to the second. The
	// program sees only a grid of frequencies, and the certificate needs the room that is left.
	preferredGain, highestGain = 0.9, 0.98
	// The taps have at most this many entries in all, since a Newton step is cubic in them.
	mostUnknowns, fewestTaps = 900, 4
	// A start is good enough this far inside the bounds, as a squared level.
	insideBounds = 0.97
	// Where the margins cannot be met, the design gets this much room above the least level, squared.
	relaxedRoom = 1.15
	// A base gain is close enough to the bounds at this squared level. The taps do the rest.
	nearBounds = 1.5
)

// basePaces are those of the gains around which the taps may be set, in ticks.
var basePaces = []float64{2, 4, 8, 16, 32, 64, 128}

// loadDesign is the FIR program with the load's cost. With e the model's one-step error, the law is
//
//	u = K x + Q(z) e,
//
// and since e does not depend on the law, every closed-loop map is affine in the taps Q. So it is convex to
//
//	minimise   Σ |error after a step load at each input|
//	subject to ‖D Φ E‖∞ ≤ γ,  ‖S‖∞ and ‖T‖∞ ≤ sensitivity,  a margin for delay,  jitter ≤ its bound.
type loadDesign struct {
	*plant.Problem
	shape    layout.Layout
	theta    la.Mat
	sizes    []float64 // of the inputs
	deadTime int
	taps     int
	bounds   *margins.Bounds
	spectrum []frequency
}

// loadProgram is the program around one base gain.
type loadProgram struct {
	*interior.Program
	k                    la.Mat
	gain                 float64 // the bound on the gain that the certificate has at level 1
	certificate, margins *interior.Group
}

// solveLoads returns the certificate, and advice where the margins had to yield.
func (d *design) solveLoads(ctx context.Context) (cert *safety.Certificate, advice string, err error) {
	if _, err := d.solveLQR(); err != nil {
		return nil, "", err
	}
	highest := min(d.Gamma*(1-margin), highestGain)
	if _, ok := d.central(highest, evenAlpha, 0); !ok && !d.Exact() {
		d.Gamma = min(d.Gamma, highestGain)
		return nil, "", &infeasible{}
	}
	l := newLoadDesign(d.user, d.Length)
	program, err := l.baseProgram(min(highest, preferredGain))
	if err != nil {
		return nil, "", err
	}
	response := l.respond(program.k)
	for _, jitter := range response.jitters() {
		program.margins.AddQuadratic(jitter)
	}
	level, err := program.findStart(ctx, highest)
	if err != nil {
		return nil, "", err
	}
	if err := program.Minimise(ctx, response.cost); err != nil {
		return nil, "", err
	}
	cert, err = safety.Certify(ctx, d.user, l.law(program))
	if isRejection(err) {
		return nil, "", &infeasible{reason: "the design for loads misses a resonance: " + err.Error(), advice: "collect more samples, or set the objective to noise"}
	}
	if level > 1 {
		advice = fmt.Sprintf("no certified controller keeps the margins that were asked for, so their bounds are %.2f times as wide; more data may allow them, unless the plant is unstable", math.Sqrt(level))
	}
	return cert, advice, err
}

func newLoadDesign(p *plant.Problem, length int) *loadDesign {
	l := &loadDesign{Problem: p, shape: feedback.LayoutOf(&p.Model), theta: feedback.Theta(&p.Model), sizes: margins.InputSizes(p)}
	l.deadTime = feedback.DeadTime(&p.Model, l.sizes)
	l.taps = min(length, max(mostUnknowns/(l.shape.Sensors*l.shape.Inputs), fewestTaps))
	l.bounds = margins.NewBounds(p, l.taps)
	l.spectrum = l.frequencies()
	return l
}

// baseProgram takes the quickest base gain that is near the bounds, or else the nearest. A quick
// one leaves a short tail after the taps, and one near the bounds leaves them little to undo.
func (l *loadDesign) baseProgram(gain float64) (*loadProgram, error) {
	var best *loadProgram
	var failure error
	least := math.Inf(1)
	for _, pace := range basePaces {
		k, err := feedback.PacedGain(&l.Model, l.sizes, pace, true)
		if err != nil {
			failure = err
			continue
		}
		program := l.newProgram(k, gain)
		level := max(program.Reached(program.certificate), program.Reached(program.margins))
		if level < least {
			best = program
			least = level
		}
		if level < nearBounds {
			break
		}
	}
	if best == nil {
		return nil, errors.Join(errors.New("no gain stabilises the model"), failure)
	}
	return best, nil
}

// findStart moves the taps inside the bounds. Where it cannot, the gain yields first, and then the
// margins. It returns their squared level, which is 1 unless they have.
func (p *loadProgram) findStart(ctx context.Context, highest float64) (float64, error) {
	level, err := p.Relax(ctx, insideBounds)
	if err != nil || level < 1 {
		return 1, err
	}
	p.certificate.Level = scalar.Square(highest / p.gain)
	if p.Reached(p.certificate) >= p.certificate.Level {
		p.Groups = []*interior.Group{p.certificate}
		level, err = p.Relax(ctx, insideBounds*p.certificate.Level)
		if err != nil {
			return 0, err
		}
		if level >= p.certificate.Level {
			return 0, &infeasible{reason: fmt.Sprintf("the model is too uncertain: the least small-gain bound that a design for loads reaches is %.4g, and it must be below %g", p.gain*math.Sqrt(level), highest),
				advice: "collect more samples, or excite harder", aboutExperiment: true}
		}
	}
	p.Groups = []*interior.Group{p.certificate, p.margins}
	p.certificate.Elastic = false
	level, err = p.Relax(ctx, insideBounds)
	if level >= 1 {
		p.margins.Level = relaxedRoom * level
	}
	return p.margins.Level, err
}

// law returns the solution. Only the sensors have errors, so the taps' other columns are zero.
func (l *loadDesign) law(p *loadProgram) *plant.Law {
	law := &plant.Law{K: p.k.Rows()}
	m, inputs := l.shape.Sensors, l.shape.Inputs
	for entries := range slices.Chunk(p.X, inputs*m) {
		tap := la.New(inputs, l.shape.States())
		tap.Put(0, 0, la.Mat{R: inputs, C: m, V: entries})
		law.M = append(law.M, tap.Rows())
	}
	return law
}
