// Package conform checks that a log is of the plant that a config describes, and brings it to the config's tick.
package conform

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// A logger's clock may be off by this share. The model's time scale is then off by as much, which is well within a loop's margins.
const clockTolerance = 0.03

// RowsPerTick returns how many rows of a log make one tick, or why no whole number does.
func RowsPerTick(period, tick time.Duration) (int, error) {
	ratio := float64(tick) / float64(period)
	rows := max(math.Round(ratio), 1)
	if math.Abs(rows/ratio-1) > clockTolerance {
		return 0, fmt.Errorf("the log's period is %v, and tick.period is %v; a model holds only at the tick of its data, "+
			"so set tick.period to %v or a multiple of it; "+
			"or pass --period if the log's time is in another unit, or its signals report on their own clocks", period, tick, period)
	}
	return int(rows), nil
}

// ToTicks turns data with several rows in a tick into what a daemon would have recorded.
//
// A tick's input is the mean of its rows. Its reading is that of its first row:
// a mean would have less noise and more lag than the controller will meet.
func ToTicks(data plant.Data, rows int) plant.Data {
	if rows == 1 {
		return data
	}
	var ticks plant.Data
	for _, run := range data.Runs {
		out := plant.Run{K: run.K / int64(rows)}
		for t := firstRow(run, rows); t < len(run.X); t += rows {
			out.X = append(out.X, run.X[t])
			if run.D != nil {
				out.D = append(out.D, run.D[t])
			}
			if t+rows < len(run.X) {
				out.U = append(out.U, mean(run.U[t:t+rows]))
			}
		}
		if out.Transitions() > 0 {
			ticks.Runs = append(ticks.Runs, out)
		}
	}
	return ticks
}

// firstRow lets the ticks begin where the inputs most often change, so that the means blur the fewest steps.
func firstRow(run plant.Run, rows int) int {
	if rows >= len(run.X) {
		return 0
	}
	changes := make([]int, rows)
	for t := 1; t < run.Transitions(); t++ {
		if !slices.Equal(run.U[t], run.U[t-1]) {
			changes[t%rows]++
		}
	}
	return slices.Index(changes, slices.Max(changes))
}

// mean sums the differences from the first row, so that an input that is held stays exactly as it is.
func mean(rows plant.Matrix) []float64 {
	sum := make([]float64, rows.Cols())
	for _, row := range rows {
		for j, v := range row {
			sum[j] += v - rows[0][j]
		}
	}
	for j := range sum {
		sum[j] /= float64(len(rows))
	}
	la.Axpy(1, rows[0], sum)
	return sum
}
