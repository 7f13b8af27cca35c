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
	fields := map[string]any{}
	v := reflect.ValueOf(dst).Elem()
	for _, f := range reflect.VisibleFields(v.Type()) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" {
			fields[name] = v.FieldByIndex(f.Index).Addr().Interface()
		}
	}
	known := slices.Sorted(maps.Keys(fields))
	dec := json.NewDecoder(bytes.NewReader(data))
	if first, _ := dec.Token(); first != json.Delim('{') {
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
		var wrong *json.UnmarshalTypeError
		if err := dec.Decode(field); errors.As(err, &wrong) {
			return fmt.Errorf("%s: found a JSON %s where a %s belongs", key, wrong.Value, wrong.Type)
		} else if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		fields[key] = nil
	}
	return nil
}

// Locate adds the line and column to a JSON syntax error.
func Locate(data []byte, err error) error {
	var syntax *json.SyntaxError
	if !errors.As(err, &syntax) {
		return err
	}
	before := data[:min(int(syntax.Offset), len(data))]
	return fmt.Errorf("line %d, column %d is not valid JSON: %w",
		bytes.Count(before, []byte("\n"))+1, len(before)-1-bytes.LastIndexByte(before, '\n'), err)
}

// Suggest ends a message about an unknown word with the likely one, or with all the known ones.
func Suggest(word string, known []string) string {
	best, least := "", min(3, 1+len(word)/3)
	for _, k := range known {
		if d := distance(strings.ToLower(Excerpt(word)), strings.ToLower(k)); d < least {
			best, least = k, d
		}
	}
	if best != "" {
		return fmt.Sprintf("; did you mean %q?", best)
	}
	return "; the choices are " + Printable(strings.Join(known, ", "))
}

// distance is Levenshtein's.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		corner := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				corner++
			}
			corner, row[j+1] = row[j+1], min(corner, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// EncodeObject writes v as JSON with one top-level key on each line: readable,
// yet far smaller than full indentation, which gives each matrix entry a line.
func EncodeObject(v any) ([]byte, error) {
	data, err := json.Marshal(v)
	if err != nil {
		return nil, err
	}
	out := make([]byte, 0, len(data)+256)
	depth, quoted, start := 0, false, 0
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
			out, start = append(out, data[start:i+1]...), i+1
			if c != ':' {
				out = append(out, "\n "...)
			}
			out = append(out, ' ')
		}
	}
	return append(append(out, data[start:len(data)-1]...), "\n}\n"...), nil
}
