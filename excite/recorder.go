package excite

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/plant"
)

const (
	// faithfulShare of the echoes must repeat their command for the echo to be what is fitted.
	faithfulShare = 0.8
	// Rows are kept in pages of this many, so that a long experiment is never copied as it grows.
	pageRows = 256
)

// Recording is an experiment's data up to some tick. Taking one copies nothing, and it
// may be read from another goroutine while the experiment goes on.
type Recording struct {
	sensors   int
	actuators []plant.Actuator
	feedback  *plant.Policy
	stop      *plant.StoppingRule

	disturbances int

	pages       []*page
	rows        int
	transitions int
	lastSent    bool // the last row has its input

	echoLags  [actuator.MaxEchoLag + 1]int // telling echoes, by the lag of the command that they repeat
	unmatched int                          // and those that repeat none
}

// page holds rows of a reading, the echo that came with it, and the input sent after it.
type page struct {
	values       []float64
	disturbances []float64
	k            [pageRows]int64
	startsRun    [pageRows]bool
}

func (r *Recording) row(t int) (reading, echo, sent []float64) {
	m, p := r.sensors, len(r.actuators)
	row := r.pages[t/pageRows].values[t%pageRows*(m+2*p):]
	return row[:m:m], row[m : m+p : m+p], row[m+p : m+2*p : m+2*p]
}

func (r *Recording) count(t int) int64 { return r.pages[t/pageRows].k[t%pageRows] }

func (r *Recording) startsRun(t int) bool { return r.pages[t/pageRows].startsRun[t%pageRows] }

// Transitions counts the pairs of consecutive samples.
func (r *Recording) Transitions() int { return r.transitions }

// faithful reports whether inputs are only now and then late or lost. The echo is then what
// is fitted. An echo that keeps differing from the command shows dynamics that the loop
// will have too, so the model must see them: it then gets the commands, and their delay.
func (r *Recording) faithful() bool {
	votes := r.unmatched
	for _, n := range r.echoLags {
		votes += n
	}
	return float64(r.echoLags[0]) >= faithfulShare*float64(votes)
}

// InputDelay is that of Data.
func (r *Recording) InputDelay() int {
	if r.faithful() {
		return 0
	}
	return slices.Index(r.echoLags[:], slices.Max(r.echoLags[:]))
}

// Data lists the runs. Their rows share memory with the recording, and must not be changed.
func (r *Recording) Data() plant.Data {
	data := plant.Data{Actuators: r.actuators, InputDelay: r.InputDelay(), Stop: r.stop}
	whole := plant.Run{D: r.heldDisturbances()}
	first := 0
	for t := 1; t <= r.rows; t++ {
		if t < r.rows && !r.startsRun(t) {
			continue
		}
		if t-first > 1 {
			run := r.run(first, t)
			run.D = whole.DisturbancesIn(first, t)
			data.Runs = append(data.Runs, run)
		}
		first = t
	}
	return data
}

func (r *Recording) run(first, end int) plant.Run {
	run := plant.Run{K: r.count(first), Feedback: r.feedback}
	faithful := r.faithful()
	for t := first; t < end; t++ {
		reading, _, input := r.row(t)
		if faithful && t+1 < end {
			_, input, _ = r.row(t + 1)
		}
		run.X = append(run.X, reading)
		if t+1 < r.rows || r.lastSent {
			run.U = append(run.U, input)
		}
	}
	return run
}

// recorder adds to a recording. It never changes what an earlier copy of that can read.
type recorder struct {
	Recording
	runRows int // in the last run; 0 if the next sample starts a new one
}

func (r *recorder) cut() { r.runRows = 0 }

func (r *recorder) sample(s plant.Sample, follows bool) {
	if !follows {
		r.cut()
	}
	t := r.rows
	if t%pageRows == 0 {
		r.pages = append(r.pages, &page{values: make([]float64, pageRows*(r.sensors+2*len(r.actuators)))})
	}
	last := r.pages[len(r.pages)-1]
	last.k[t%pageRows] = s.K
	last.startsRun[t%pageRows] = r.runRows == 0
	reading, echo, _ := r.row(t)
	copy(reading, s.X)
	r.recordDisturbances(s.D)
	if r.runRows > 0 {
		r.transitions++
		copy(echo, r.sentAgo(0))
		if len(s.U) == len(echo) {
			copy(echo, s.U)
			r.vote(echo)
		}
	}
	r.rows++
	r.runRows++
	r.lastSent = false
}

// sentAgo returns the input sent lag ticks before the latest one of this run, or nil.
func (r *recorder) sentAgo(lag int) []float64 {
	if lag >= r.runRows {
		return nil
	}
	_, _, sent := r.row(r.rows - 1 - lag)
	return sent
}

func (r *recorder) vote(echo []float64) {
	lag, telling := actuator.EchoLag(echo, r.sentAgo, 0, r.actuators)
	switch {
	case !telling:
	case lag < 0:
		r.unmatched++
	default:
		r.echoLags[lag]++
	}
}

// applied keeps the first input sent after each sample. A later one only holds it.
func (r *recorder) applied(u []float64) {
	if r.rows == 0 || r.lastSent {
		return
	}
	_, _, sent := r.row(r.rows - 1)
	copy(sent, u)
	r.lastSent = true
}
