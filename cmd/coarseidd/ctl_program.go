package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/internal/files/tree"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

const programUsage = "such as t=600 over 3h within 5 hold 30m t=900 over 2h then stop"

// parseProgram reads a program from its words, or from the file that a single word names.
func parseProgram(c *plant.Command, words []string) error {
	if len(words) == 0 {
		return errors.New("program needs a file, or steps " + programUsage)
	}
	if len(words) == 1 && (!strings.Contains(words[0], "=") || isFile(words[0])) {
		if err := readProgram(c, words[0]); err != nil {
			return fmt.Errorf("%s: %w", words[0], err)
		}
		return nil
	}
	for len(words) > 0 {
		used, err := addToProgram(c, words)
		if err != nil {
			return err
		}
		words = words[used:]
	}
	return nil
}

func isFile(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// addToProgram takes NAME=VALUE, or a keyword with its value, from the start of words. It returns how many it used.
func addToProgram(c *plant.Command, words []string) (used int, err error) {
	last := &plant.ProgramStep{}
	if len(c.Steps) > 0 {
		last = &c.Steps[len(c.Steps)-1]
	}
	begin := func() {
		c.Steps = append(c.Steps, plant.ProgramStep{Values: map[string]float64{}})
		last = &c.Steps[len(c.Steps)-1]
	}
	switch word := words[0]; {
	case !slices.Contains([]string{"over", "within", "hold", "then"}, word):
		name, v, err := parseValue(word)
		if err != nil {
			return 0, fmt.Errorf("%q is not part of a program, %s", word, programUsage)
		}
		_, again := last.Values[name]
		if len(c.Steps) == 0 || last.Over > 0 || last.Hold > 0 || last.Within > 0 || again {
			begin()
		}
		last.Values[name] = v
		return 1, nil
	case len(words) == 1:
		return 0, fmt.Errorf("%s needs a value, %s", word, programUsage)
	case word == "then" && len(words) > 2:
		return 0, fmt.Errorf("then ends a program, but %q follows it", words[2])
	case word == "then":
		c.Then = words[1]
	case word == "over" && (len(last.Values) == 0 || last.Over > 0 || last.Hold > 0):
		return 0, errors.New("over must come right after NAME=VALUE, " + programUsage)
	case word == "over":
		last.Over, err = parseTime(word, words[1])
	case word == "within" && (len(c.Steps) == 0 || last.Within > 0):
		return 0, errors.New("within comes once in a step, after its NAME=VALUE, " + programUsage)
	case word == "within":
		last.Within, err = parseWithin(words[1])
	default:
		if len(c.Steps) == 0 || last.Hold > 0 {
			begin()
		}
		last.Hold, err = parseTime(word, words[1])
	}
	return 2, err
}

func parseWithin(value string) (float64, error) {
	within, err := strconv.ParseFloat(value, 64)
	if err != nil || !la.Finite(within) || within <= 0 {
		return 0, fmt.Errorf("within is %q; write a positive number without a unit, such as 0.5", text.Excerpt(value))
	}
	return within, nil
}

func parseTime(key, value string) (plant.Duration, error) {
	d, err := time.ParseDuration(value)
	if err != nil || d <= 0 {
		return 0, fmt.Errorf("%s is %q; write a positive time with its unit, such as 90s, 30m or 2h30m", key, value)
	}
	return plant.Duration(d), nil
}

// readProgram reads the command's steps and then from YAML or JSON.
func readProgram(c *plant.Command, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return errors.New("the file cannot be opened; name a file, or give steps " + programUsage)
	}
	defer f.Close()
	data, err := text.ReadAll(f, mqtt.MaxPayload)
	if err != nil {
		return err
	}
	parse := tree.Parser{}.YAML
	isJSON := json.Valid(data)
	if isJSON {
		parse = tree.Parser{}.JSON
	}
	parsed, err := parse(data)
	if err != nil {
		return err
	}
	file, _ := parsed.(map[string]any)
	steps, isList := file["steps"].([]any)
	if !isList {
		return errors.New("a program is YAML or JSON with a list, such as steps: [{values: {t: 600}, over: 3h, hold: 30m}]")
	}
	for key := range file {
		if key != "steps" && key != "then" && key != "cmd" {
			return fmt.Errorf("unknown key %q%s", text.Excerpt(key), text.Suggest(key, []string{"steps", "then"}))
		}
	}
	// JSON's null is written on purpose, but a value left out in YAML is a slip that can turn a ramp into a jump.
	if key := keyWithoutValue(file); key != "" && !isJSON {
		return fmt.Errorf("%s has no value; give one, or remove the key, and write numbers without commas", text.Excerpt(key))
	}
	if then, given := file["then"]; given && (then == nil || then == "") {
		return errors.New("then has no value; write hold or stop, or remove the key")
	}
	for i, step := range steps {
		if err := convertSetpoints(step); err != nil {
			return fmt.Errorf("step %d: %w", i+1, err)
		}
	}
	file["cmd"] = c.Cmd
	payload, err := json.Marshal(file)
	if err != nil {
		return err
	}
	*c, err = mqtt.DecodeCommand(payload)
	return err
}

// keyWithoutValue returns a key at any depth that has no value, or "".
func keyWithoutValue(node any) (found string) {
	switch node := node.(type) {
	case []any:
		for _, item := range node {
			found = cmp.Or(found, keyWithoutValue(item))
		}
	case map[string]any:
		for key, value := range node {
			if value == nil {
				return key
			}
			found = cmp.Or(found, keyWithoutValue(value))
		}
	}
	return found
}

// convertSetpoints turns the values and the within of a parsed step from text into numbers. The command's decoder checks the rest.
func convertSetpoints(step any) error {
	keys, _ := step.(map[string]any)
	if written, isText := keys["within"].(string); isText {
		within, err := parseWithin(written)
		if err != nil {
			return err
		}
		keys["within"] = within
	}
	values, _ := keys["values"].(map[string]any)
	for name, value := range values {
		written, isText := value.(string)
		if !isText {
			continue
		}
		v, err := strconv.ParseFloat(written, 64)
		if err != nil || !la.Finite(v) {
			return fmt.Errorf("%s is %q; it must be a finite number, with a point for decimals and no unit", text.Excerpt(name), text.Excerpt(written))
		}
		values[name] = v
	}
	return nil
}
