package logfile

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coarseid/coarseid/plant"
)

// ownColumns start each log that Write writes.
var ownColumns = []string{"k", "time", "rollout"}

// asText keeps a spreadsheet from running a name as a formula.
func asText(name string) string {
	if name != "" && strings.ContainsAny(name[:1], "=+-@") {
		return "'" + name
	}
	return name
}

// Write writes data as CSV, under the columns k, time, rollout and then names.
// The time is k periods, in seconds. A run's last input acted on no recorded
// sample; where it is unknown the one before stands in, to keep the table whole.
func Write(w io.Writer, data plant.Data, names []string, period time.Duration) error {
	out := csv.NewWriter(w)
	row := slices.Clone(ownColumns)
	for _, name := range names {
		row = append(row, asText(name))
	}
	_ = out.Write(row) // a failure stays in the writer
	for i, run := range data.Runs {
		for t, x := range run.X {
			k := run.K + int64(t)
			seconds := float64(k) * float64(period) / float64(time.Second)
			row = append(row[:0], strconv.FormatInt(k, 10), strconv.FormatFloat(seconds, 'f', -1, 64), strconv.Itoa(i+1))
			for _, values := range slices.Concat(plant.Matrix{x, run.U[min(t, len(run.U)-1)]}, run.DisturbancesIn(t, t+1)) {
				for _, v := range values {
					row = append(row, strconv.FormatFloat(v, 'g', -1, 64))
				}
			}
			_ = out.Write(row)
		}
	}
	out.Flush()
	return out.Error()
}

// HasDisturbances reports whether Write writes columns of disturbances, after those of the actuators.
func HasDisturbances(data plant.Data) bool { return len(data.Runs) > 0 && data.Runs[0].D != nil }
