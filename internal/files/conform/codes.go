package conform

import (
	"slices"

	"github.com/coarseid/coarseid/plant"
)

// A reading is an error code if it is past a limit by this share of the sensor's range. A real overshoot stays far nearer.
const codeShare = 0.5

// DropErrorCodes breaks the runs around such readings, and returns how many rows it dropped.
func DropErrorCodes(data plant.Data, sensors []plant.Sensor) (clean plant.Data, dropped int) {
	hasCode := func(x []float64) bool {
		for i, s := range sensors {
			if lo, hi := s.Limits(); max(x[i]-hi, lo-x[i]) > codeShare*(hi-lo) {
				return true
			}
		}
		return false
	}
	clean = data
	clean.Runs = nil
	for _, run := range data.Runs {
		for from := 0; from < len(run.X); {
			end := len(run.X)
			if k := slices.IndexFunc(run.X[from:], hasCode); k >= 0 {
				end = from + k
				dropped++
			}
			if end-from > 1 {
				clean.Runs = append(clean.Runs, plant.Run{X: run.X[from:end], U: run.U[from:min(end, len(run.U))], D: run.DisturbancesIn(from, end), K: run.K + int64(from)})
			}
			from = end + 1
		}
	}
	return clean, dropped
}
