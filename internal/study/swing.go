package study

import (
	"context"
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/plant"
)

// noSwing is the point of the config's own experiment, whose rollouts have a fixed length.
const noSwing = 0

// bySwing spends the ticks of the paper's experiment on rollouts that last until a sensor has used its swing.
func bySwing(paper *config.Config) experiment {
	points := []int{noSwing, 8, 16}
	ticks := paper.Excite.Rollouts * paper.Excite.Length
	trial := func(ctx context.Context, swing int, seed uint64, record recorder) error {
		cfg := paper
		if swing != noSwing {
			cfg = withSwing(selfSizing(paper), float64(swing))
			cfg.Excite.Ticks = ticks
		}
		r, err := rig.New(ctx, cfg, seed)
		if err != nil {
			return err
		}
		record(swing, "peak_state", "", peakWhileIdentifying(ctx, r))
		judge := truthOf(cfg)
		record(swing, excessCost, "", judge.excessOf(deployed(r)))
		if r.Report != nil && r.Report.Fitted != nil {
			record(swing, "covered", "", oneIf(judge.inside(&r.Report.Fitted.Model)))
		}
		return nil
	}
	summary := func(t *table) (lines []string) {
		for _, swing := range points {
			name := fmt.Sprintf("%d ticks with a swing of %d", ticks, swing)
			if swing == noSwing {
				name = fmt.Sprintf("%d rollouts of %d ticks", paper.Excite.Rollouts, paper.Excite.Length)
			}
			covered, sets := t.at(swing).count("covered")
			lines = append(lines, fmt.Sprintf("%s: median excess cost %.3g; median (worst) peak state %s; %d of %d ellipsoids hold the plant",
				name, t.median(cell{swing, excessCost, ""}), t.medianAndWorst(cell{swing, "peak_state", ""}), covered, sets))
		}
		return lines
	}
	return experiment{
		name:        "swing",
		variable:    "swing",
		points:      points,
		fullTrials:  400,
		quickTrials: 12,
		trial:       trial,
		summary:     summary,
	}
}

// peakWhileIdentifying carries out identify, and returns the largest size of any true state meanwhile.
func peakWhileIdentifying(ctx context.Context, r *rig.Rig) (peak float64) {
	ended := r.Command(plant.Command{Cmd: "identify"}).Event != "accepted"
	for k := 0; k < maxTicks && !ended && ctx.Err() == nil; k++ {
		for _, x := range r.Plant.X {
			peak = max(peak, math.Abs(x))
		}
		ended = r.Await(1).Event != ""
	}
	return peak
}
