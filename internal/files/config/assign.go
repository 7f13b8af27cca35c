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
		switch field := fields[key]; {
		case field == nil:
			problems = append(problems, fmt.Errorf("unknown key %s%s%s", prefix, text.Excerpt(key), text.Suggest(key, slices.Sorted(maps.Keys(fields)))))
		case field.Kind() != reflect.Struct && m[key] == nil:
			problems = append(problems, fmt.Errorf("%s%s has no value; give one, or remove the key", prefix, key))
		case field.Kind() == reflect.Struct && isMap:
			problems = append(problems, checkKeys(section, field, prefix+key+"."))
		case field.Kind() == reflect.Struct && m[key] != nil:
			problems = append(problems, fmt.Errorf("%s%s is a section; put its keys under it", prefix, key))
		}
	}
	return errors.Join(problems[:min(len(problems), 20)]...)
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
		m, ok := raw.(map[string]any)
		if !ok {
			return fmt.Errorf("%s must have keys, such as {name: t1}", key)
		}
		problems := []error{checkKeys(m, field.Type(), key+".")}
		eachKey(field, "", func(name string, field reflect.Value, tag reflect.StructTag) {
			if m[name] != nil {
				problems = append(problems, assign(field, tag, m[name], key+"."+name))
			}
		})
		return errors.Join(problems...)
	}
	s, ok := raw.(string)
	if !ok {
		return fmt.Errorf("%s must be a single value; quote it if it starts with a brace or a bracket", key)
	}
	if want := convert(field, tag, s); want != "" {
		return fmt.Errorf("%s is %q; it must be %s", key, text.Excerpt(s), want)
	}
	return nil
}

func assignList(field reflect.Value, tag reflect.StructTag, raw any, key string) error {
	items, ok := raw.([]any)
	if s, single := raw.(string); single && strings.HasPrefix(s, "[") { // from the environment
		tree, _ := parseYAML([]byte(s))
		items, ok = tree.([]any)
	} else if kind := field.Type().Elem().Kind(); single && kind != reflect.Struct && kind != reflect.Slice && !strings.HasSuffix(key, "]") {
		items, ok = []any{s}, true
	}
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
	switch word := strings.ToLower(strings.TrimSpace(s)); {
	case tag.Get("oneof") != "":
		if field.SetString(word); !slices.Contains(strings.Fields(tag.Get("oneof")), word) {
			return "one of " + strings.ReplaceAll(tag.Get("oneof"), " ", ", ")
		}
	case field.Kind() == reflect.String:
		field.SetString(s)
	case field.Kind() == reflect.Bool:
		i := slices.Index([]string{"false", "true", "no", "yes", "off", "on", "0", "1"}, word)
		if field.SetBool(i%2 == 1); i < 0 {
			return "true or false"
		}
	case field.Type() == reflect.TypeFor[time.Duration]():
		d, err := time.ParseDuration(strings.ReplaceAll(s, " ", ""))
		if field.SetInt(int64(d)); err != nil || d < 0 {
			return "a duration with its unit, such as 10s, 20ms or 1h30m"
		}
	case word != "" && word == tag.Get("zero"):
		field.SetZero()
	default:
		if want = convertNumber(field, tag, word); want != "" && tag.Get("zero") != "" {
			want += ", or " + tag.Get("zero")
		}
	}
	return want
}

func convertNumber(field reflect.Value, tag reflect.StructTag, s string) (want string) {
	const largest = 1e30
	v, err := strconv.ParseFloat(s, 64)
	whole := err == nil && v == math.Trunc(v)
	switch field.Kind() {
	case reflect.Uint64:
		n, err := strconv.ParseUint(s, 10, 64)
		if field.SetUint(n); err != nil {
			return "a whole number, 0 or more"
		}
	case reflect.Int:
		if !whole || math.Abs(v) > math.MaxInt32 {
			return "a whole number, under 2 billion"
		}
		field.SetInt(int64(v))
	default:
		if field.SetFloat(v); err != nil || !(math.Abs(v) <= largest) {
			return "a finite number, with a point for decimals and no unit"
		}
	}
	bound := func(name string) float64 {
		if b, err := strconv.ParseFloat(tag.Get(name), 64); err == nil {
			return b
		}
		return math.NaN()
	}
	switch {
	case v < bound("min"):
		return "at least " + tag.Get("min")
	case v <= bound("above"):
		return "above " + tag.Get("above")
	case v > bound("max"):
		return "at most " + tag.Get("max")
	}
	return ""
}
