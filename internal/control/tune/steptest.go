package tune

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A log whose inputs change at most this often is a step test.
	mostSteps = 6
	// A fit needs this many steps before the first move: it skips the longest dead time, and then has to learn its filters' state.
	restingSteps = 45
	// The added rest is no evidence of the answer, so that must last for this many steps of its own.
	answerSteps = 20
	// The rows before the move show rest if they stay within this many times the noise, and this share of the whole answer.
	restingNoises, restingShare = 6, 0.05
	// No more than the latest so many steps are fitted. That is as much as the daemon pools.
	mostFittedSteps = 200_000
	// restStream keeps the noise of the added rest apart from other uses of a seed.
	restStream = 0x5e
)

// PreparedLog returns a log's data as a job that is Logged fits them, for a job that pools them with others.
func PreparedLog(data plant.Data, stride int) plant.Data {
	data, _ = identify.DropSpikes(data)
	prepared, _ := prepareLog(data, max(stride, 1))
	return prepared
}

// checkBaseline refuses a log that begins after its only step, and says how to complete it.
func checkBaseline(job *Job) *identify.Refusal {
	if len(job.Data.Runs) != 1 || job.Data.Transitions() < answerSteps || countMoves(job.Data) > 0 || sensorsAreHeld(job.Data) {
		return nil
	}
	_, names := job.Names()
	return &identify.Refusal{
		Reason: fmt.Sprintf("actuator %s never moves from %g, so its effect cannot be learnt", names[0], job.Data.Runs[0].U[0][0]),
		Advice: "if the log begins with a step from rest, copy its first row above itself, and put the input from before the step into that copy; otherwise " + logAdvice,
	}
}

// prepareLog cuts a log that is longer than any fit needs, and completes a step test. It says what it did.
func prepareLog(data plant.Data, stride int) (prepared plant.Data, notes []string) {
	if most := mostFittedSteps * stride; data.Transitions() > most {
		return latestRows(data, most), []string{fmt.Sprintf("only the last %d rows are fitted, which is plenty", most)}
	}
	// A relay that keeps its duty moves in each cycle, but not from one step of the model to the next.
	if len(data.Runs) == 0 || min(countMoves(data), countMoves(identify.Decimate(data, stride))) > mostSteps {
		return data, nil
	}
	first, added := withRest(data.Runs[0], stride)
	if !added {
		return data, nil
	}
	data.Runs = append([]plant.Run{first}, data.Runs[1:]...)
	return data, []string{"this is a step test, and the plant is taken to have been at rest before the log began"}
}

func latestRows(data plant.Data, rows int) plant.Data {
	var runs []plant.Run
	for _, run := range slices.Backward(data.Runs) {
		if rows > 0 {
			runs = append(runs, feedback.RunFrom(run, max(run.Transitions()-rows, 0)))
		}
		rows -= run.Transitions()
	}
	slices.Reverse(runs)
	data.Runs = runs
	return data
}

func countMoves(data plant.Data) (moves int) {
	for _, run := range data.Runs {
		for k := 1; k < len(run.U); k++ {
			if !slices.Equal(run.U[k], run.U[k-1]) {
				moves++
			}
		}
	}
	return moves
}

// withRest lengthens the rest before a run's first move to restingSteps. Without that, the answer to the move
// could not be told from a plant that was already on its way. The added readings have the run's own noise, so that they do not flatter the fit.
func withRest(run plant.Run, stride int) (longer plant.Run, added bool) {
	move, ticks := firstMove(run), restingSteps*stride
	if move < 1 || move >= ticks || len(run.X)-move < answerSteps*stride {
		return run, false
	}
	rng, rest := rand.New(rand.NewPCG(1, restStream)), la.New(ticks-move, run.X.Cols())
	for i := range rest.C {
		y := la.FromRows(run.X).CopyCols(i, i+1).V
		before, noise := y[:move+1], noiseOfMeans(y, stride)
		if slices.Max(before)-slices.Min(before) > max(restingNoises*scalar.Noise(y), restingShare*(slices.Max(y)-slices.Min(y))) {
			return run, false
		}
		level := la.Dot(before, la.Fill(len(before), 1/float64(len(before))))
		draw := 0.0
		for k := range rest.R {
			if k%stride == 1%stride {
				draw = noise * rng.NormFloat64()
			}
			rest.Set(k, i, level+draw)
		}
	}
	run.X = slices.Concat(rest.Rows(), run.X)
	run.U = slices.Concat(slices.Repeat(run.U[:1], rest.R), run.U)
	if run.D != nil {
		run.D = slices.Concat(slices.Repeat(run.D[:1], rest.R), run.D)
	}
	return run, true
}

// noiseOfMeans estimates the noise in the means of so many rows.
func noiseOfMeans(y []float64, stride int) float64 {
	var means []float64
	for rows := range slices.Chunk(y, stride) {
		means = append(means, la.Dot(rows, la.Fill(len(rows), 1))/float64(len(rows)))
	}
	return scalar.Noise(means)
}
