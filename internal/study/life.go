package study

import (
	"context"
	"fmt"

	"github.com/coarseid/coarseid/internal/study/life"
)

const (
	// A swing is to end within this many of its periods.
	swingPeriods = 6
	// An appliance whose experiment gives no controller is replaced, at most so often.
	mostDraws = 5
)

// ordinaryLife lives a year with each of some heaters, rooms and kettles, and then makes each swing.
func ordinaryLife(quick bool) experiment {
	days := 365
	if quick {
		days = 14
	}
	kinds := []life.Kind{life.Heater, life.Room, life.Kettle}
	trial := func(ctx context.Context, kind int, seed uint64, record recorder) error {
		for draw := range uint64(mostDraws) {
			tuned, err := life.Tune(ctx, life.Kind(kind), bootstrapKeys(quick), seed+draw)
			if err != nil {
				return err
			}
			record(kind, "tuned", "", oneIf(tuned != nil))
			if tuned != nil {
				recordYear(kind, tuned.Live(ctx, days), record)
				recordSwings(kind, tuned, record)
				break
			}
		}
		return ctx.Err()
	}
	summary := func(t *table) (lines []string) {
		for _, kind := range kinds {
			lines = append(lines, yearSummary(t.at(int(kind)), kind, days))
		}
		return append(lines, swingSummary(t, "gain"), swingSummary(t, "delay"))
	}
	return experiment{name: "life", variable: "kind", points: []int{int(life.Heater), int(life.Room), int(life.Kettle)},
		fullTrials: 34, quickTrials: 1, trial: trial, summary: summary}
}

func recordYear(kind int, year life.Year, record recorder) {
	record(kind, "tripped", "", oneIf(len(year.Trips) > 0))
	record(kind, "trips", "", float64(len(year.Trips)))
	record(kind, "ever softened", "", oneIf(year.Softenings > 0))
	record(kind, "share softened", "", year.Softened)
}

func recordSwings(kind int, tuned *life.Tuned, record recorder) {
	for _, raised := range []string{"gain", "delay"} {
		swing, swings := tuned.Unsettle(raised == "delay")
		if swings {
			record(kind, "periods: "+raised, "", swing.Periods)
			record(kind, "ended: "+raised, "", oneIf(swing.Periods <= swingPeriods))
			record(kind, "by a trip: "+raised, "", oneIf(swing.Tripped))
		}
	}
}

func yearSummary(t *table, kind life.Kind, days int) string {
	tuned, drawn := t.count("tuned")
	tripped, _ := t.count("tripped")
	softened, _ := t.count("ever softened")
	share := cell{int(kind), "share softened", ""}
	return fmt.Sprintf("%s: %d of %d tuned; in %d days %d tripped and %d were softened, for %.2g%% of the time on average and %.2g%% at worst",
		kind, tuned, drawn, days, tripped, softened, 100*t.mean(share), 100*t.quantile(share, 1))
}

func swingSummary(t *table, raised string) string {
	ended, swung := t.count("ended: " + raised)
	trips, _ := t.count("by a trip: " + raised)
	return fmt.Sprintf("with a raised %s, %d of %d swings ended within %d periods; %d ended in a trip", raised, ended, swung, swingPeriods, trips)
}
