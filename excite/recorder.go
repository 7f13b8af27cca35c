package excite

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// faithfulShare of the echoes must repeat their command for the echo to be what is fitted.
const faithfulShare = 0.8

// recorder keeps the samples of the rollouts, with what was sent and what was echoed.
type recorder struct {
	sensors   int
	actuators []plant.Actuator
	feedback  *plant.Policy

	runs []*run
	open bool                         // the next sample may join the last run
	lags [feedback.MaxEchoLag + 2]int // telling echoes by their lag; the last counts those that match nothing
}

type run struct {
	k             int64
	x, sent, echo []float64
}

func (r *recorder) cut() { r.open = false }

func (r *recorder) sample(s plant.Sample, follows bool) {
	p := len(r.actuators)
	if !r.open || !follows {
		r.runs, r.open = append(r.runs, &run{k: s.K}), true
	}
	last := r.runs[len(r.runs)-1]
	if n := len(last.sent); n > 0 {
		echo := last.sent[n-p:]
		if len(s.U) == p {
			echo = s.U
			r.vote(echo, last.sent)
		}
		last.echo = append(last.echo, echo...)
	}
	last.x = append(last.x, s.X...)
}

func (r *recorder) vote(echo, sent []float64) {
	p := len(echo)
	lag, telling := feedback.EchoLag(echo, func(lag int) []float64 {
		if from := len(sent) - (lag+1)*p; from >= 0 {
			return sent[from : from+p]
		}
		return nil
	}, 0, r.actuators)
	if telling {
		r.lags[(lag+len(r.lags))%len(r.lags)]++
	}
}

// applied keeps the first input sent after each sample. A later one only holds it.
func (r *recorder) applied(u []float64) {
	if len(r.runs) > 0 {
		if last := r.runs[len(r.runs)-1]; len(last.sent)/len(u) < len(last.x)/r.sensors {
			last.sent = append(last.sent, u...)
		}
	}
}

// data fits on the echo where inputs are only now and then late or lost. An echo
// that keeps differing from the command shows dynamics that the loop will have
// too, so the model must see them: it then gets the commands, and their delay.
func (r *recorder) data() plant.Data {
	votes := 0
	for _, n := range r.lags {
		votes += n
	}
	faithful := float64(r.lags[0]) >= faithfulShare*float64(votes)
	d := plant.Data{Actuators: r.actuators}
	if late := r.lags[:len(r.lags)-1]; !faithful {
		d.InputDelay = slices.Index(late, slices.Max(late))
	}
	for _, v := range r.runs {
		u, p := slices.Clone(v.sent), len(r.actuators)
		if faithful {
			copy(u, v.echo)
		}
		if n := len(v.x) / r.sensors; n > 1 {
			d.Runs = append(d.Runs, plant.Run{K: v.k, Feedback: r.feedback,
				X: la.Mat{R: n, C: r.sensors, V: v.x}.Rows(), U: la.Mat{R: len(u) / p, C: p, V: u}.Rows()})
		}
	}
	return d
}
