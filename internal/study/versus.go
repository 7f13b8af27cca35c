package study

import (
	"context"
	"fmt"
	"path/filepath"
	"sync"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/study/versus"
)

// versusResults keeps one match for the figure. It is that of the lowest seed, whatever its scores.
type versusResults struct {
	mu    sync.Mutex
	seed  uint64
	shown *versus.Match
}

// versusPID plays the match of demo versus with many seeds.
func versusPID(quick bool) experiment {
	results := &versusResults{}
	trial := func(ctx context.Context, x int, seed uint64, record recorder) error {
		cfg, err := example.Config(versus.Example, bootstrapKeys(quick))
		if err != nil {
			return err
		}
		m, err := versus.Play(ctx, cfg, seed)
		record(x, "finished", "", oneIf(err == nil))
		if err != nil {
			return ctx.Err() // A refusal or a trip is a result.
		}
		for _, s := range m.Scores() {
			record(x, s.Name, versus.DaemonName, s.Daemon)
			record(x, s.Name, versus.PIDName, s.PID)
			record(x, s.Name+"_won", versus.DaemonName, oneIf(s.Better() == versus.DaemonName))
			record(x, s.Name+"_lost", versus.DaemonName, oneIf(s.Better() == versus.PIDName))
		}
		results.offer(m, seed)
		return nil
	}
	return experiment{
		name:        "versus",
		variable:    "oven",
		points:      []int{1},
		fullTrials:  20,
		quickTrials: 1,
		trial:       trial,
		write:       results.write,
		summary:     results.summary,
	}
}

func (r *versusResults) offer(m *versus.Match, seed uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.shown == nil || seed < r.seed {
		r.shown = m
		r.seed = seed
	}
}

func (r *versusResults) summary(t *table) []string {
	finished, trials := t.count("finished")
	lines := []string{fmt.Sprintf("%d of %d matches ended without a refusal or a trip; medians (least to most) follow", finished, trials)}
	if r.shown == nil {
		return lines
	}
	for _, s := range r.shown.Scores() {
		spread := func(side string) string {
			c := t.along(s.Name, side)[0]
			return fmt.Sprintf("%s %s (%s to %s)", side, s.Show(t.median(c)), s.Show(t.quantile(c, 0)), s.Show(t.quantile(c, 1)))
		}
		won, _ := t.count(s.Name + "_won")
		lost, _ := t.count(s.Name + "_lost")
		lines = append(lines, fmt.Sprintf("%s: %s, %s; %d won, %d lost", s.Title, spread(versus.DaemonName), spread(versus.PIDName), won, lost))
	}
	return lines
}

func (r *versusResults) write(dir string, t *table) error {
	err := t.save(filepath.Join(dir, "versus.csv"), "oven")
	if err != nil || r.shown == nil {
		return err
	}
	legend := figure{series: []string{versus.PIDName, versus.DaemonName}}
	return legend.savePlots(filepath.Join(dir, "versus.png"), []*plot.Plot{
		r.plot(legend, "Tuning from cold, °C", versus.Tuning, versus.Settling),
		r.plot(legend, "A load, °C", versus.Load, versus.Load),
		r.plot(legend, "A setpoint step, then a 40% stronger heater, °C", versus.Step, versus.Stronger),
	})
}

// plot shows the true temperatures from the start of one stage to the end of another, with their setpoint.
func (r *versusResults) plot(legend figure, title string, first, last versus.Stage) *plot.Plot {
	m := r.shown
	from, _ := m.Span(first)
	_, to := m.Span(last)
	out := emptyPlot(title, "minutes")
	out.Add(dashedLine(m.Minutes(from), m.Setpoint(first), m.Minutes(to), m.Setpoint(first)))
	for i, oven := range []*versus.Oven{m.PID, m.Daemon} {
		var points plotter.XYs
		for k := from; k < to; k++ {
			points = append(points, plotter.XY{X: m.Minutes(k + 1), Y: oven.Temperature[k]})
		}
		line, _ := legend.style(i)
		out.Add(&plotter.Line{XYs: points, LineStyle: line})
	}
	return out
}
