package field

import (
	"math"
	"math/cmplx"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// PID is the controller u = C(q) (setpoint − y), where q is a delay of one tick and
//
//	C(q) = Kp + Ki/(1 − q) + Kd (1 − Pole)(1 − q)/(1 − Pole q).
type PID struct{ Kp, Ki, Kd, Pole float64 }

// Performance holds a PID's figures on a single loop, whose actuator is taken to have no limits.
// If the loop is unstable, all of them are infinite.
type Performance struct {
	LoadError     float64 // as in a Result
	Sensitivity   float64 // Ms, the peak of 1/(1 + PC)
	Complementary float64 // Mt, the peak of PC/(1 + PC)
	Jitter        float64 // as in a Result
}

// Stable reports whether the loop is stable.
func (p Performance) Stable() bool { return !math.IsInf(p.LoadError, 1) }

func (c PID) transfer() sampled {
	difference, smoothing := []float64{1, -1}, []float64{1, -c.Pole}
	den := convolve(difference, smoothing)
	num := addScaled(nil, c.Kp, den)
	num = addScaled(num, c.Ki, smoothing)
	num = addScaled(num, c.Kd*(1-c.Pole), convolve(difference, difference))
	return sampled{b: num, a: den}
}

// bench measures PIDs on the true equations of a single loop.
type bench struct {
	process     sampled
	load, noise float64
	omega       []float64    // in radians a tick, rising from just above 0 to π
	delay       []complex128 // q at each frequency
	response    []complex128 // the process at each frequency
}

// The numbers of frequencies: enough for the broad peaks of a robust loop, and for the sharp ones of any other.
const (
	coarseGrid = 200
	fineGrid   = 4000
)

func newBench(c Case, conditions Conditions, frequencies int) *bench {
	b := &bench{process: c.Paths[0][0].sample(c.Tick), load: loadShare * c.Hold, noise: conditions.readingError()}
	for i := 1; i <= frequencies; i++ {
		omega := math.Pi * scalar.Square(float64(i)/float64(frequencies)) // denser where the process answers
		q := cmplx.Rect(1, -omega)
		b.omega = append(b.omega, omega)
		b.delay = append(b.delay, q)
		b.response = append(b.response, evaluate(b.process.b, q)/evaluate(b.process.a, q))
	}
	return b
}

func (b *bench) measure(pid PID) Performance {
	c := pid.transfer()
	closed := addScaled(convolve(b.process.a, c.a), 1, convolve(b.process.b, c.b))
	if !schurStable(closed) {
		inf := math.Inf(1)
		return Performance{inf, inf, inf, inf}
	}
	var p Performance
	answer := newPredictor(sampled{b: convolve(b.process.b, c.a), a: closed})
	for range horizon {
		p.LoadError += math.Abs(answer.step(b.load))
	}

	// All of these are squares. By Parseval, the noise's gain to the input is the mean of |CS|² over frequency.
	var ms, mt, noiseGain, lastCS, lastOmega float64
	for i, q := range b.delay {
		num, den := evaluate(c.b, q), evaluate(c.a, q)
		open := b.response[i] * num
		divisor := absSquared(den + open)
		ms = max(ms, absSquared(den)/divisor)
		mt = max(mt, absSquared(open)/divisor)
		cs := absSquared(num) / divisor
		noiseGain += (cs + lastCS) / 2 * (b.omega[i] - lastOmega) / math.Pi
		lastCS, lastOmega = cs, b.omega[i]
	}
	p.Sensitivity = math.Sqrt(ms)
	p.Complementary = math.Sqrt(mt)
	p.Jitter = b.noise * math.Sqrt(noiseGain)
	return p
}
