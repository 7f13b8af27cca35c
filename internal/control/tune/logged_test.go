package tune

import (
	"math"
	"os"
	"testing"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/files/logfile"
	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// firstOrder returns the free run of the best first-order model with dead time, fitted to the first so many rows by a grid search.
func firstOrder(run plant.Run, sensor, rows int) (best []float64) {
	least, y := math.Inf(1), la.FromRows(run.X).CopyCols(sensor, sensor+1)
	for lag := 1.0; lag < float64(rows); lag *= 1.1 {
		for delay := 0; delay < rows/8; delay += 1 + delay/8 {
			// The columns are a constant, the first state's decay, and each input through the lag.
			table := la.New(y.R, 2+run.U.Cols())
			for k := range y.R {
				table.Set(k, 0, 1)
				table.Set(k, 1, math.Exp(-float64(k)/lag))
				for j := 0; j < run.U.Cols() && k > 0; j++ {
					last := table.At(k-1, 2+j)
					table.Set(k, 2+j, last-math.Expm1(-1/lag)*(run.U[max(k-1-delay, 0)][j]-last))
				}
			}
			train := table.ViewRows(0, rows)
			free := la.Mul(table, la.Mul(la.Pinv(train, 1e-9), y.ViewRows(0, rows)))
			if miss := la.Sub(free, y).ViewRows(0, rows).Norm(); miss < least {
				least, best = miss, free.V
			}
		}
	}
	return best
}

func TestFreeRunOnMeasuredLogsMatchesAFirstOrderModel(t *testing.T) {
	tclab := logfile.Columns{Sensors: []string{"4", "5"}, Actuators: []string{"2", "3"}}
	for name, columns := range map[string]logfile.Columns{
		"tclab_mimo_steps.txt":   tclab,
		"tclab_random_steps.txt": tclab,
		"cascaded_tanks.csv":     {Sensors: []string{"yEst"}, Actuators: []string{"uEst"}},
		"pytunelogix_step.csv":   {Sensors: []string{"PV"}, Actuators: []string{"CV"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			file := Must(os.Open(Case(t, "logs/"+name)))
			defer file.Close()
			whole := Must(logfile.Read(file, columns)).Runs[0]
			rows := 3 * len(whole.X) / 4
			job := &Job{Logged: true, Identify: identify.Options{Trials: 200}, Data: plant.Data{Runs: []plant.Run{{X: whole.X[:rows], U: whole.U[:rows]}}}}
			for _, name := range columns.Sensors {
				job.Sensors = append(job.Sensors, plant.Sensor{Name: name})
			}
			for _, name := range columns.Actuators {
				job.Actuators = append(job.Actuators, plant.Actuator{Name: name})
			}
			report := Run(t.Context(), job)
			if report.Fitted == nil {
				t.Fatal(report.Result.Reason)
			}
			stride := max(report.Fitted.Stride, 1)
			prepared, _ := prepareLog(plant.Data{Runs: []plant.Run{whole}}, stride)
			steps := identify.Decimate(prepared, stride).Runs[0]
			free, held := feedback.FreeRun(&report.Fitted.Model, steps, nil, 0), (len(whole.X)-rows)/stride
			lead := 0.0
			for i := range columns.Sensors {
				reference, y := firstOrder(steps, i, len(steps.X)-held), la.FromRows(steps.X).CopyCols(i, i+1)
				spread := y.Clone().Acc(-mean(y.V), la.Col(la.Fill(y.R, 1))).Norm() / math.Sqrt(float64(y.R))
				score := func(run []float64) float64 {
					return 100 * (1 - la.Sub(la.Col(run), y).ViewRows(y.R-held, y.R).Norm()/math.Sqrt(float64(held))/spread)
				}
				ours, theirs := score(la.FromRows(free).CopyCols(i, i+1).V), score(reference)
				t.Logf("%s: %.1f, and %.1f for the first-order model; %s at a stride of %d", columns.Sensors[i], ours, theirs, describeModel(&report.Fitted.Diagnostics), stride)
				lead += (ours - theirs) / float64(len(columns.Sensors))
			}
			if lead < -3 {
				t.Errorf("over its sensors, the model is %.1f points behind", -lead)
			}
		})
	}
}

func mean(values []float64) float64 {
	return la.Dot(values, la.Fill(len(values), 1)) / float64(len(values))
}
