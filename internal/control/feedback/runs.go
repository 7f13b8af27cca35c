package feedback

import "github.com/coarseid/coarseid/plant"

// After returns the data without their first so many samples. A run that keeps no transition is left out.
func After(data plant.Data, samples int) plant.Data {
	runs := data.Runs
	data.Runs = nil
	for _, run := range runs {
		if from := max(samples, 0); from < run.Transitions() {
			data.Runs = append(data.Runs, RunFrom(run, from))
		}
		samples -= len(run.X)
	}
	return data
}

// RunFrom returns a run from one of its samples on.
func RunFrom(run plant.Run, from int) plant.Run {
	run.X = run.X[from:]
	run.U = run.U[from:]
	run.D = run.DisturbancesIn(from, len(run.D))
	run.K += int64(from)
	return run
}
