package plant

import (
	"bytes"
	"strings"
	"testing"
)

const scalar = `"A":[[1.1]],"B":[[1]],"Q":[[1]],"R":[[1]]`

var badProblems = map[string]string{
	``:                                          "empty",
	`[1]`:                                       "JSON object",
	"{\n" + scalar + ",\n}":                     "line 3",
	`{` + scalar + `,"epsa":0.1}`:               `did you mean "eps_a"`,
	`{` + scalar + `,"eps_a":0.1}`:              "go together",
	`{` + scalar + `,"A":[[1]]}`:                "given twice",
	`{` + scalar + `,"format":3}`:               "upgrade",
	`{` + scalar + `,"W":[[null]]}`:             "row 1, column 1 is null",
	`{` + scalar + `,"W":[[-1]]}`:               "W: diagonal",
	`{` + scalar + `,"period":10}`:              "with a unit",
	`{` + scalar + `,"lags":2}`:                 "describe 2 states",
	`{` + scalar + `,"E":[[1]],"D":[[1]]}`:      "must be 1×2",
	`{"A":[[1,0],[0]],"B":[[1],[1]]}`:           "A: row 2 has 1",
	`{"A":[[1]],"B":[[1]],"Q":[[1]],"R":[[0]]}`: "R: diagonal",
	`{"B":[[1]],"A":[` + strings.Repeat("[],", MaxStates) + `[]]}`: "past the limit",
}

func TestBadProblemsSayWhatToChange(t *testing.T) {
	for file, want := range badProblems {
		if _, err := ReadProblem(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: want %q, got %v", file, want, err)
		}
	}
}

func TestProblemInUTF16(t *testing.T) {
	file := []byte{0xff, 0xfe}
	for _, c := range []byte("{\r\n" + scalar + "}") {
		file = append(file, c, 0)
	}
	if p, err := ReadProblem(bytes.NewReader(file)); err != nil || p.A[0][0] != 1.1 {
		t.Error(p, err)
	}
}
