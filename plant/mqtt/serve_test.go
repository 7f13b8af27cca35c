package mqtt

import (
	"math"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

// weatherStation is a device whose only working part is its disturbances.
type weatherStation struct {
	plant.Device
	values []float64
}

func (w weatherStation) Disturbances() []float64 { return w.values }

func TestWhatADeviceCannotMeasureLeavesTheRestOfItsSample(t *testing.T) {
	for want, c := range map[string]struct{ x, d []float64 }{
		`{"k":1,"x":[20]}`:              {[]float64{20}, nil},
		`{"k":1,"x":[20],"d":[1,-2.5]}`: {[]float64{20}, []float64{1, -2.5}},
		`{"k":1,"x":[20],"d":[null,3]}`: {[]float64{20}, []float64{math.NaN(), 3}},
		`{"k":1,"x":null,"d":[4,null]}`: {[]float64{math.NaN()}, []float64{4, math.Inf(1)}},
	} {
		got := encodeSample(plant.Sample{K: 1, X: c.x, D: disturbancesOf(weatherStation{values: c.d})})
		if string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
