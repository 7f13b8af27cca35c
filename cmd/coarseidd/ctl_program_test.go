package main

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

func TestParseProgram(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{"good.yaml": "steps:\n  - {values: {t: 6}, over: 3h}\nthen: stop\n", "bad.json": `{"steps":[],"than":"stop"}`} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for words, want := range map[string]string{
		"t=6 over 3h then stop":           `"steps":[{"values":{"t":6},"over":"3h0m0s"}],"then":"stop"`,
		"good.yaml":                       `"steps":[{"values":{"t":6},"over":"3h0m0s"}],"then":"stop"`,
		"hold 1s a=1 b=2 hold 2s a=3":     `[{"hold":"1s"},{"values":{"a":1,"b":2},"hold":"2s"},{"values":{"a":3}}]`,
		"a=1 a=2 over 1s hold 2s hold 3s": `[{"values":{"a":1}},{"values":{"a":2},"over":"1s","hold":"2s"},{"hold":"3s"}]`,
		"":                                "needs a file",
		"bad.json":                        `unknown key "than"`,
		"absent.yaml":                     "cannot be opened",
		"t=6 over 30":                     "with its unit",
		"t=6 over":                        "needs a value",
		"t=6 hold 1s over 1s":             "right after",
		"t=6 then stop t=7":               "follows it",
		"t=52 within 1 hold 15m t=66 hold 1h within 0.5": `[{"values":{"t":52},"hold":"15m0s","within":1},{"values":{"t":66},"hold":"1h0m0s","within":0.5}]`,
		"a=1 within 1 b=2": `[{"values":{"a":1},"within":1},{"values":{"b":2}}]`,
		"within 1 t=6":     "after its NAME=VALUE",
		"t=6 within 1K":    "without a unit",
		"t=6 for 1h":       "not part of a program",
	} {
		c := plant.Command{Cmd: "program"}
		err := parseProgram(&c, strings.Fields(words))
		got, _ := json.Marshal(c)
		if err != nil {
			got = []byte(err.Error())
		}
		if !strings.Contains(string(got), want) {
			t.Errorf("%q gives %s", words, got)
		}
	}
}

func TestAProgramFileMeansWhatItSays(t *testing.T) {
	t.Chdir(t.TempDir())
	for file, want := range map[string]string{
		"steps: [{values: {T: 0600, 1: '5'}}]":           `{"values":{"1":5,"T":600}}`,
		`{"steps":[{"values":{"a\/b":1},"over":null}]}`:  `{"values":{"a/b":1}}`,
		"steps: [{values: {t: 600}, over: }]":            "over has no value",
		"steps: [{values: {t: 60,5}}]":                   "5 has no value",
		"steps: [{values: {t: 6}, within: 0.5}]":         `"within":0.5`,
		"steps: [{values: {t: 6}, within: -1}]":          `within is "-1"`,
		`{"steps":[{"values":{"t":6},"within":null}]}`:   "within is null",
		`{"steps":[{"hold":"1s"}],"then":null}`:          "then has no value",
		`{"steps":[{"hold":"1s"}],"then":""}`:            "then has no value",
		"steps: [{hold: 1s}]\nthen: ''":                  "then has no value",
		"steps: [{hold: 1s}]\nthen:":                     "then has no value",
		"steps: [{values: {t: NaN}}]":                    `t is "NaN"`,
		"steps: [{values: {t: 600}}]\n---\nthen: stop\n": "second document",
		"steps:\n\t- hold: 1h\n":                         "line 2 is indented with a tab",
	} {
		if err := os.WriteFile("program", []byte(file), 0o600); err != nil {
			t.Fatal(err)
		}
		c := plant.Command{Cmd: "program"}
		err := parseProgram(&c, []string{"program"})
		got, _ := json.Marshal(c)
		if err != nil {
			got = []byte(err.Error())
		}
		if !strings.Contains(string(got), want) {
			t.Errorf("%q gives %s", file, got)
		}
	}
}
