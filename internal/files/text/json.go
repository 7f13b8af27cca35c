package text

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// DecodeObject reads a JSON object into the struct that dst points to. Unlike
// encoding/json it refuses unknown and repeated keys, and names the key or line at fault.
func DecodeObject(data []byte, dst any) error {
	if len(bytes.TrimSpace(data)) == 0 {
		return errors.New("the file is empty; it should hold a JSON object")
	}
	if !json.Valid(data) {
		return Locate(data, json.Unmarshal(data, new(any)))
	}
	fields := fieldsByKey(dst)
	known := slices.Sorted(maps.Keys(fields))
	dec := json.NewDecoder(bytes.NewReader(data))
	first, _ := dec.Token()
	if first != json.Delim('{') {
		return fmt.Errorf("the file starts with %s; it should hold a JSON object", Excerpt(data))
	}
	for dec.More() {
		token, _ := dec.Token()
		key, _ := token.(string)
		field, ok := fields[key]
		switch {
		case !ok:
			return fmt.Errorf("unknown key %q%s", Excerpt(key), Suggest(key, known))
		case field == nil:
			return fmt.Errorf("%s is given twice; keep one", key)
		}
		err := dec.Decode(field)
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return fmt.Errorf("%s: found a JSON %s where the type must be %s", key, wrong.Value, wrong.Type)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		fields[key] = nil // this marks the key as seen
	}
	return nil
}

// fieldsByKey returns a pointer to each field of the struct that dst points to, by its JSON key.
func fieldsByKey(dst any) map[string]any {
	fields := map[string]any{}
	v := reflect.ValueOf(dst).Elem()
	for _, f := range reflect.VisibleFields(v.Type()) {
		key, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if key != "" {
			fields[key] = v.FieldByIndex(f.Index).Addr().Interface()
		}
	}
	return fields
}

// Locate adds the line and column to a JSON syntax error.
func Locate(data []byte, err error) error {
	var syntax *json.SyntaxError
	if !errors.As(err, &syntax) {
		return err
	}
	before := data[:min(int(syntax.Offset), len(data))]
	line := bytes.Count(before, []byte("\n")) + 1
	column := len(before) - 1 - bytes.LastIndexByte(before, '\n')
	return fmt.Errorf("line %d, column %d is not valid JSON: %w", line, column, err)
}

// EncodeObject writes v as JSON with one top-level key on each line: readable,
// yet far smaller than full indentation, which gives each matrix entry a line.
func EncodeObject(v any) ([]byte, error) {
	data, err := marshal(v)
	if err != nil {
		return nil, err
	}
	out := make([]byte, 0, len(data)+256)
	depth := 0
	quoted := false
	start := 0 // of the bytes that are not yet copied
	for i := 0; i < len(data)-1; i++ {
		c := data[i]
		switch {
		case quoted && c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
		if !quoted && depth == 1 && (i == 0 || c == ',' || c == ':') {
			out = append(out, data[start:i+1]...)
			start = i + 1
			if c != ':' {
				out = append(out, "\n "...)
			}
			out = append(out, ' ')
		}
	}
	out = append(out, data[start:len(data)-1]...)
	return append(out, "\n}\n"...), nil
}

// marshal is json.Marshal, but it trusts a value's own MarshalJSON to be valid and
// compact. Checking and copying a controller file takes half as long as writing it.
func marshal(v any) ([]byte, error) {
	if m, ok := v.(json.Marshaler); ok {
		return m.MarshalJSON()
	}
	return json.Marshal(v)
}
