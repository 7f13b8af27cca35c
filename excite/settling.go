package excite

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// minSettle ticks must pass before a plant counts as still, in case of dead time.
	minSettle = 18
	// A plant is still once the last third of the wait made under this share of its
	// whole move. For a first-order plant that takes about four time constants.
	stillShare = 0.05
	// A plant is back once it is within this share of its largest excursion.
	backShare = 0.1
)

// settling decides when a plant under constant inputs has reached its operating
// point, knowing neither its time constant nor its noise.
type settling struct {
	sums        [][]float64 // for each sensor, the running sums of its readings
	jitter      []float64   // and the sum of the sizes of its second differences
	home, reach []float64   // the operating point and the largest excursion from it, once known
}

func (s *settling) begin() { s.sums, s.jitter = nil, nil }

// stray notes how far a rollout has taken the plant from home.
func (s *settling) stray(x, home []float64) {
	if s.home = home; s.reach == nil {
		s.reach = make([]float64, len(x))
	}
	for i, h := range home {
		s.reach[i] = max(s.reach[i], math.Abs(x[i]-h))
	}
}

func (s *settling) done(x []float64) bool {
	if s.sums == nil {
		s.sums, s.jitter = la.New(len(x), 1).Rows(), make([]float64, len(x))
	}
	still, back := true, s.home != nil
	for i, v := range x {
		n := len(s.sums[i])
		s.sums[i] = append(s.sums[i], s.sums[i][n-1]+v)
		mean := func(from, to int) float64 { return (s.sums[i][to] - s.sums[i][from]) / float64(to-from) }
		if n < 3 {
			still, back = false, false
			continue
		}
		s.jitter[i] += math.Abs(v - 2*mean(n-2, n-1) + mean(n-3, n-2))
		noise := s.jitter[i] / float64(n-2) / 2
		if back = back && math.Abs(mean(n-3, n)-s.home[i]) <= backShare*s.reach[i]+noise; n < minSettle {
			still = false
			continue
		}
		now, w := mean(n-n/6, n), n/6
		still = still && math.Abs(now-mean(n-3*w, n-2*w)) <= stillShare*math.Abs(now-mean(0, 1))+2*noise
	}
	return still || back
}
