package excite

import "math"

const (
	// minSettle ticks must pass before a plant counts as still, in case of dead time.
	minSettle = 18
	// A plant is still once the last third of the wait made under this share of its
	// whole move. For a first-order plant that takes about four time constants.
	stillShare = 0.05
	// That third lies between the means of the last and of the third last of this many windows.
	windows = 6
	// A plant is back once the mean of backTicks readings is within this share of its largest excursion.
	backShare, backTicks = 0.1, 3
)

// settling decides when a plant under constant inputs has reached its operating
// point, knowing neither its time constant nor its noise.
type settling struct {
	waits       []wait    // one for each sensor
	home, reach []float64 // the operating point and the largest excursion from it, once known
}

// wait holds one sensor's readings since the inputs became constant.
type wait struct {
	sums   []float64 // sums[n] is that of the first n readings
	jitter float64   // the sum of the sizes of their second differences
}

func (s *settling) begin() { s.waits = nil }

// stray notes how far a rollout has taken the plant from home.
func (s *settling) stray(x, home []float64) {
	s.home = home
	if s.reach == nil {
		s.reach = make([]float64, len(x))
	}
	for i, h := range home {
		s.reach[i] = max(s.reach[i], math.Abs(x[i]-h))
	}
}

// done takes a reading, and reports whether the plant is still, or back home.
func (s *settling) done(x []float64) bool {
	if s.waits == nil {
		s.waits = make([]wait, len(x))
	}
	still, back := true, s.home != nil
	for i, v := range x {
		w := &s.waits[i]
		w.add(v)
		still = still && w.still()
		back = back && w.within(s.home[i], backShare*s.reach[i])
	}
	return still || back
}

func (w *wait) count() int { return len(w.sums) - 1 }

func (w *wait) mean(from, to int) float64 { return (w.sums[to] - w.sums[from]) / float64(to-from) }

func (w *wait) add(v float64) {
	if w.sums == nil {
		w.sums = []float64{0}
	}
	n := w.count()
	w.sums = append(w.sums, w.sums[n]+v)
	if n >= 2 {
		w.jitter += math.Abs(v - 2*w.mean(n-1, n) + w.mean(n-2, n-1))
	}
}

// noise is half the mean second difference, which is about a standard deviation.
func (w *wait) noise() float64 { return w.jitter / float64(w.count()-2) / 2 }

func (w *wait) within(home, distance float64) bool {
	n := w.count()
	return n >= backTicks && math.Abs(w.mean(n-backTicks, n)-home) <= distance+w.noise()
}

func (w *wait) still() bool {
	n := w.count()
	if n < minSettle {
		return false
	}
	window := n / windows
	now, earlier := w.mean(n-window, n), w.mean(n-3*window, n-2*window)
	return math.Abs(now-earlier) <= stillShare*math.Abs(now-w.mean(0, 1))+2*w.noise()
}
