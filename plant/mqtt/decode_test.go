package mqtt

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

var samples = map[string]*plant.Sample{
	`{"k":17,"x":[44.8,1e-7]}`:                                 {K: 17, X: []float64{44.8, 1e-7}},
	`{"k":17.0,"x":[1, 2],"u":[3],"epoch":4,"boot":5,"new":6}`: {K: 17, X: []float64{1, 2}, U: []float64{3}, Epoch: 4, Boot: 5},
	"\uFEFF{\"k\":1,\"x\":[1,2],\"u\":null}\x00":               {K: 1, X: []float64{1, 2}},
	`{"k":1,"x":[1,2],"X":[3,4],"K":0.5,"Epoch":"2026"}`:       {K: 1, X: []float64{1, 2}},
	`{"k":1,"x":[NaN,2]}`:                                      {K: 1},
	`{"k":1,"x":[-Infinity,2]}`:                                {K: 1},
	`{"k":1,"x":[1e999,2]}`:                                    {K: 1},
	`{"k":1,"x":[null,2]}`:                                     {K: 1},
	`{"k":1,"x":["unavailable",2]}`:                            {K: 1},
	`{"k":1,"x":[1]}`:                                          {K: 1},
	`{"k":1,"x":[[1,2]]}`:                                      {K: 1},
	`{"x":[1,2]}`:                                              nil,
	`{"k":1.5,"x":[1,2]}`:                                      nil,
	`{"k":1e300,"x":[1,2]}`:                                    nil,
	`null`:                                                     nil,
	``:                                                         nil,
	strings.Repeat(" ", MaxPayload) + `{"k":1}`:                nil,
}

func TestDecodeSample(t *testing.T) {
	for payload, want := range samples {
		if got, err := DecodeSample([]byte(payload), 2, 1); (err != nil) != (want == nil) || want != nil && !reflect.DeepEqual(got, *want) {
			t.Errorf("%.60q gives %+v, %v", payload, got, err)
		}
	}
}

var commands = map[string]*plant.Command{
	`{"cmd":"stop","ticks":0,"values":7}`: {Cmd: "stop"},
	"identify":                            {Cmd: "identify"},
	" \"Stop\"\r\n":                       {Cmd: "stop"},
	`{"cmd":"a","id":7}`:                  {Cmd: "a", ID: "7"},
	`{"cmd":"refine","ticks":5,"fresh":true,"id":"é <b>"}`: {Cmd: "refine", Ticks: 5, Fresh: true, ID: "é <b>"},
	`{"cmd":"setpoint","values":{"t1":50}}`:                {Cmd: "setpoint", Values: map[string]float64{"t1": 50}},
	`{"cmd":"setpoint","values":{"t1":null}}`:              nil,
	`{"cmd":"setpoint","values":{"t1":NaN}}`:               nil,
	`{"cmd":"setpoint","values":{"t1":"50"}}`:              nil,
	`{"cmd":"identify","fresh":true}`:                      {Cmd: "identify", Fresh: true},
	`{"cmd":"refine","ticks":-1}`:                          nil,
	`{"cmd":`:                                              nil,
}

func TestDecodeCommand(t *testing.T) {
	for payload, want := range commands {
		if got, err := DecodeCommand([]byte(payload)); (err != nil) != (want == nil) || want != nil && !reflect.DeepEqual(got, *want) {
			t.Errorf("%q gives %+v, %v", payload, got, err)
		}
	}
}

func TestDecodeReading(t *testing.T) {
	for _, c := range []struct {
		payload, field string
		want           float64 // 0 for no reading
	}{
		{"21.5\n", "", 21.5}, {"1e-7", "", 1e-7}, {`"3"`, "", 3}, {"nan", "", 0}, {"inf", "", 0}, {"", "", 0}, {"unavailable", "", 0}, {`{"t":1}`, "", 0},
		{`{"DS18B20":{"Temperature":22.1}}`, "DS18B20.Temperature", 22.1}, {`{"DS18B20":{"Temperature":null}}`, "DS18B20.Temperature", 0},
		{`{"Time":"x"}`, "DS18B20.Temperature", 0}, {`{"a":nan,"tC":"4.5"}`, "tC", 4.5}, {`{"temperature:0":{"v.1":[5,6]}}`, "temperature:0.v.1.1", 6},
		{`{"tC":true}`, "tC", 0},
	} {
		if got, err := DecodeReading([]byte(c.payload), c.field); got != c.want || (err != nil) != (c.want == 0) {
			t.Errorf("%q gives %g, %v", c.payload, got, err)
		}
	}
}

func TestOnlyAnAbsentFieldIsErrNoField(t *testing.T) {
	for payload, want := range map[string]bool{
		`{"params":{"switch:0":{"output":true}}}`: true, `{"params":7}`: true, `{}`: true, "online": true, "": true,
		`{"params":{"tC":null}}`: false, `{"params":null}`: false, `{"params":{"tC":nan}}`: false, `{"params":{"tC":"unavailable"}}`: false,
	} {
		if _, err := DecodeReading([]byte(payload), "params.tC"); err == nil || errors.Is(err, ErrNoField) != want {
			t.Errorf("%q gives %v", payload, err)
		}
	}
}

func FuzzSample(f *testing.F) {
	for payload := range samples {
		for _, mutant := range testkit.Mutants(payload[:min(len(payload), 200)], 60) {
			f.Add([]byte(mutant), "x.0")
		}
	}
	f.Fuzz(func(t *testing.T, payload []byte, field string) {
		if s, err := DecodeSample(payload, 2, 1); err == nil {
			again, _ := json.Marshal(s)
			if back, err := DecodeSample(again, 2, 1); err != nil || !reflect.DeepEqual(back, s) || s.X != nil && len(s.X) != 2 {
				t.Errorf("%+v comes back as %+v, %v", s, back, err)
			}
		}
		if in, err := DecodeInput(payload, 1); err == nil && (len(in.U) != 1 || !la.Finite(in.U[0], in.TTL)) {
			t.Errorf("the input is %+v", in)
		}
		if v, _ := DecodeReading(payload, field); !la.Finite(v) {
			t.Errorf("the reading is %g", v)
		}
	})
}

func FuzzScannerAgreesWithJSON(f *testing.F) {
	usual := []string{`{"k":17,"x":[44.8,-1e-7],"u":[0],"epoch":3,"boot":12.5}`, `{"k": 0, "x": [1.0, 2E+3]}`}
	for _, payload := range usual {
		if _, ok := scanSample([]byte(payload), 2, 1); !ok {
			f.Errorf("%s takes the slow path", payload)
		}
	}
	for _, payload := range append(usual, `{"k":01,"x":[1,2]}`, `{"k":1,"x":[1.,2]}`, `{"k":1,"x":[1,2],}`, `{"k":1,"x":[1,2,3]}`, `{"k":1.5}`, `{"k":1}x`) {
		for _, mutant := range testkit.Mutants(payload, 200) {
			f.Add([]byte(mutant))
		}
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		if fast, ok := scanSample(payload, 2, 1); ok {
			if slow, err := decodeSample(payload, 2, 1); err != nil || !reflect.DeepEqual(fast, slow) {
				t.Errorf("scanned %+v, decoded %+v: %v", fast, slow, err)
			}
		}
	})
}
