package config

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/files/text"
)

const (
	// maxProblems limits the errors that one section reports.
	maxProblems = 20
	// maxNumber keeps products of a few values within the range of float64.
	maxNumber = 1e30
)

// boolWords are the spellings of true and false.
var boolWords = map[string]bool{
	"true": true, "yes": true, "on": true, "1": true,
	"false": false, "no": false, "off": false, "0": false,
}

// checkKeys refuses keys that the struct t lacks, and keys without a value.
func checkKeys(m map[string]any, t reflect.Type, prefix string) error {
	fields := map[string]reflect.Type{}
	for f := range t.Fields() {
		if key := f.Tag.Get("key"); key != "" {
			fields[key] = f.Type
		}
	}
	var problems []error
	for _, key := range slices.Sorted(maps.Keys(m)) {
		section, isMap := m[key].(map[string]any)
		field := fields[key]
		switch {
		case field == nil:
			hint := text.Suggest(key, slices.Sorted(maps.Keys(fields)))
			problems = append(problems, fmt.Errorf("unknown key %s%s%s", prefix, text.Excerpt(key), hint))
		case field.Kind() != reflect.Struct && m[key] == nil:
			problems = append(problems, fmt.Errorf("%s%s has no value; give one, or remove the key", prefix, key))
		case field.Kind() == reflect.Struct && isMap:
			problems = append(problems, checkKeys(section, field, prefix+key+"."))
		case field.Kind() == reflect.Struct && m[key] != nil:
			problems = append(problems, fmt.Errorf("%s%s is a section; put its keys under it", prefix, key))
		}
	}
	return errors.Join(problems[:min(len(problems), maxProblems)]...)
}

// assign converts a parsed value to a field's type, under the rules in its tag:
// oneof lists words; min, max and above bound numbers; zero names a word that stands for 0.
func assign(field reflect.Value, tag reflect.StructTag, raw any, key string) error {
	switch field.Kind() {
	case reflect.Pointer:
		field.Set(reflect.New(field.Type().Elem()))
		return assign(field.Elem(), tag, raw, key)
	case reflect.Slice:
		return assignList(field, tag, raw, key)
	case reflect.Struct:
		return assignStruct(field, raw, key)
	}
	s, ok := raw.(string)
	if !ok {
		return fmt.Errorf("%s must be a single value; quote it if it starts with a brace or a bracket", key)
	}
	want := convert(field, tag, s)
	if want != "" {
		return fmt.Errorf("%s is %q; it must be %s", key, text.Excerpt(s), want)
	}
	return nil
}

// assignStruct fills an entry of a list, such as a sensor.
func assignStruct(entry reflect.Value, raw any, key string) error {
	m, ok := raw.(map[string]any)
	if !ok {
		return fmt.Errorf("%s must have keys, such as {name: t1}", key)
	}
	problems := []error{checkKeys(m, entry.Type(), key+".")}
	eachKey(entry, "", func(name string, field reflect.Value, tag reflect.StructTag) {
		if m[name] != nil {
			problems = append(problems, assign(field, tag, m[name], key+"."+name))
		}
	})
	return errors.Join(problems...)
}

// listItems reads a parsed value as a list of items of the given kind.
func listItems(raw any, kind reflect.Kind, key string) (items []any, ok bool) {
	s, isText := raw.(string)
	isMatrixRow := strings.HasSuffix(key, "]")
	switch {
	case isText && strings.HasPrefix(s, "["): // the environment gives a list as text
		raw, _ = parser.YAML([]byte(s))
	case isText && kind != reflect.Struct && kind != reflect.Slice && !isMatrixRow:
		raw = []any{s} // a single value stands for a list of one
	}
	items, ok = raw.([]any)
	return items, ok
}

func assignList(field reflect.Value, tag reflect.StructTag, raw any, key string) error {
	items, ok := listItems(raw, field.Type().Elem().Kind(), key)
	if !ok {
		return fmt.Errorf("%s must be a list; a matrix is a list of rows, such as [[1, 0], [0, 1]]", key)
	}
	field.Set(reflect.MakeSlice(field.Type(), len(items), len(items)))
	for i, item := range items {
		if err := assign(field.Index(i), tag, item, fmt.Sprintf("%s[%d]", key, i)); err != nil {
			return err
		}
	}
	return nil
}

// convert sets a scalar field from text, or returns what the text should have been.
func convert(field reflect.Value, tag reflect.StructTag, s string) (want string) {
	word := strings.ToLower(strings.TrimSpace(s))
	choices := strings.Fields(tag.Get("oneof"))
	zeroWord := tag.Get("zero")
	switch {
	case len(choices) > 0:
		if !slices.Contains(choices, word) {
			return "one of " + strings.Join(choices, ", ")
		}
		field.SetString(word)
	case field.Kind() == reflect.String:
		field.SetString(s)
	case field.Kind() == reflect.Bool:
		value, known := boolWords[word]
		if !known {
			return "true or false"
		}
		field.SetBool(value)
	case field.Type() == reflect.TypeFor[time.Duration]():
		d, err := time.ParseDuration(strings.ReplaceAll(s, " ", ""))
		if err != nil || d < 0 {
			return "a duration with its unit, such as 10s, 20ms or 1h30m"
		}
		field.SetInt(int64(d))
	case zeroWord != "" && word == zeroWord:
		field.SetZero()
	default:
		want = convertNumber(field, tag, word)
		if want != "" && zeroWord != "" {
			want += ", or " + zeroWord
		}
	}
	return want
}

// convertNumber is convert for a field that holds a number.
func convertNumber(field reflect.Value, tag reflect.StructTag, s string) (want string) {
	v, err := strconv.ParseFloat(s, 64)
	switch field.Kind() {
	case reflect.Uint64:
		// A float64 would lose a seed's last digits.
		whole, decimals, _ := strings.Cut(s, ".")
		n, err := strconv.ParseUint(whole, 10, 64)
		if err != nil || strings.Trim(decimals, "0") != "" {
			return "a whole number, 0 or more"
		}
		field.SetUint(n)
	case reflect.Int:
		if err != nil || v != math.Trunc(v) || math.Abs(v) > math.MaxInt32 {
			return "a whole number, under 2 billion"
		}
		field.SetInt(int64(v))
	default:
		if err != nil || !(math.Abs(v) <= maxNumber) {
			return "a finite number, with a point for decimals and no unit"
		}
		field.SetFloat(v)
	}
	switch {
	case v < bound(tag, "min"):
		return "at least " + tag.Get("min")
	case v <= bound(tag, "above"):
		return "above " + tag.Get("above")
	case v > bound(tag, "max"):
		return "at most " + tag.Get("max")
	}
	return ""
}

// bound reads a number from a tag. Where there is none it returns NaN, with which every comparison is false.
func bound(tag reflect.StructTag, name string) float64 {
	b, err := strconv.ParseFloat(tag.Get(name), 64)
	if err != nil {
		return math.NaN()
	}
	return b
}
