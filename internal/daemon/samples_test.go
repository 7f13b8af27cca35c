package daemon

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

func TestEncodeInputIsJSON(t *testing.T) {
	for _, in := range []plant.Input{
		{U: []float64{0}, Instance: "a"},
		{K: 1 << 52, U: []float64{-1e-7, 1e21, 0.1 + 0.2}, TTL: 0.4, Instance: "x7", Reset: new(int64(0))},
	} {
		var back plant.Input
		if err := json.Unmarshal(encodeInput(&in), &back); err != nil || !reflect.DeepEqual(back, in) {
			t.Errorf("%s read back as %+v: %v", encodeInput(&in), back, err)
		}
	}
}
