package life

import (
	"testing"

	"github.com/coarseid/coarseid/internal/testkit"
)

func TestOrdinaryDaysTripNothingAndASwingEnds(t *testing.T) {
	const days, mostPeriods = 21, 6
	for _, kind := range []Kind{Heater, Room, Kettle} {
		t.Run(kind.String(), func(t *testing.T) {
			t.Parallel()
			tuned := testkit.Must(Tune(t.Context(), kind, map[string]string{"identify.trials": "200"}, 1))
			if tuned == nil {
				t.Fatal("it was not tuned")
			}
			if year := tuned.Live(t.Context(), testkit.SweepSize(days, 365)); len(year.Trips) > 0 {
				t.Errorf("it tripped: %+v", year.Trips[0])
			}
			if swing, swings := tuned.Unsettle(true); !swings || swing.Periods > mostPeriods {
				t.Errorf("with more delay, swings is %v: %+v", swings, swing)
			}
		})
	}
}

func TestTheEndOfASwingIsCountedInPeriodsFromItsOnset(t *testing.T) {
	errors := make([]float64, 400)
	for k := 100; k < 150; k++ {
		errors[k] = float64(k/5%2*4 - 2)
	}
	testkit.Near(t, "the period", periodOf(errors, 0, 1), 10, 0)
	testkit.Near(t, "the periods", ending(errors, false, 1, 10).Periods, 4.9, 1e-9)
}
