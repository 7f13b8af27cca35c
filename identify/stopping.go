package identify

import (
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// replayStopped replays an experiment whose rollouts ended by a rule. Their lengths depend on the noise,
// and that biases a fit, so each trial must end its own. The recorded inputs are used in their order,
// and a trial that ends a rollout goes on from the next recorded start.
func (r *replayer) replayStopped() {
	rule, history := r.data.Stop, r.shape.History()
	var starts []la.Mat
	for _, run := range r.runs {
		if usableIn(run, history) > 0 {
			starts = append(starts, run)
		}
	}
	var rollouts, ages [la.Lanes]int
	restart := func(lane int) {
		r.regressors.write(r.z, starts[rollouts[lane]%len(starts)], history)
		for i, v := range r.z[:r.x.R] {
			r.x.Set(i, lane, v)
		}
		rollouts[lane]++
		ages[lane] = history
	}
	for lane := range la.Lanes {
		restart(lane)
	}
	y := make([]float64, r.m)
	for _, run := range starts {
		for t := history; t+1 < run.R; t++ {
			r.tick(run.Row(t), nil)
			for lane := range la.Lanes {
				for i := range y {
					y[i] = r.mean[i] + r.spread[i]*r.x.At(i, lane)
				}
				ages[lane]++
				if rule.Ends(y, ages[lane]) {
					restart(lane)
				}
			}
		}
	}
}
