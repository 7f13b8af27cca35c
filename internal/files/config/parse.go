package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"go.yaml.in/yaml/v3"

	"github.com/coarseid/coarseid/internal/files/text"
)

// Each parser returns a tree of map[string]any, []any, string and nil, with keys in lower case.

func put(m map[string]any, key string, value any) error {
	key = strings.ToLower(key)
	if _, twice := m[key]; twice {
		return fmt.Errorf("the key %q is given twice; keep one (case does not matter)", text.Excerpt(key))
	}
	m[key] = value
	return nil
}

func parseYAML(data []byte) (any, error) {
	var root, next yaml.Node
	dec := yaml.NewDecoder(bytes.NewReader(data))
	if err := dec.Decode(&root); errors.Is(err, io.EOF) {
		return nil, nil
	} else if err != nil {
		return nil, explainYAML(data, err)
	}
	if dec.Decode(&next) == nil && next.Content[0].Tag != "!!null" {
		return nil, fmt.Errorf("line %d starts a second document; one file describes one plant", next.Line)
	}
	budget := maxBytes // aliases can make a small file huge, or endless
	return fromYAML(root.Content[0], &budget, 0)
}

func explainYAML(data []byte, err error) error {
	for i, line := range strings.Split(string(data), "\n") {
		if indent := line[:len(line)-len(strings.TrimLeft(line, " \t\u00a0"))]; strings.ContainsAny(indent, "\t\u00a0") {
			return fmt.Errorf("line %d is indented with a tab or a no-break space; YAML needs plain spaces", i+1)
		} else if strings.Contains(line, ":\u00a0") {
			return fmt.Errorf("line %d has a no-break space after its colon; YAML needs a plain space", i+1)
		}
	}
	return fmt.Errorf("%w; check the indentation, and quote text that holds %%, {, } or a colon", err)
}

func fromYAML(n *yaml.Node, budget *int, depth int) (any, error) {
	if *budget--; *budget < 0 || depth > 20 {
		return nil, fmt.Errorf("line %d: the aliases expand too far; write the values out", n.Line)
	}
	if n.Kind == yaml.AliasNode {
		return fromYAML(n.Alias, budget, depth+1)
	}
	items := make([]any, len(n.Content))
	for i, child := range n.Content {
		var err error
		if items[i], err = fromYAML(child, budget, depth+1); err != nil {
			return nil, err
		}
	}
	switch {
	case n.Kind == yaml.SequenceNode:
		return items, nil
	case n.Kind == yaml.MappingNode:
		return mapping(n, items)
	case n.Tag == "!!null":
		return nil, nil
	}
	return n.Value, nil
}

// mapping pairs keys with values. A << key merges in another mapping, whose keys yield.
func mapping(n *yaml.Node, items []any) (any, error) {
	m, merged := map[string]any{}, map[string]any{}
	for i := 0; i < len(items); i += 2 {
		if other, ok := items[i+1].(map[string]any); ok && n.Content[i].Tag == "!!merge" {
			merged = other
		} else if err := put(m, n.Content[i].Value, items[i+1]); err != nil {
			return nil, fmt.Errorf("line %d: %w", n.Content[i].Line, err)
		}
	}
	for key, value := range merged {
		if _, ok := m[key]; !ok {
			m[key] = value
		}
	}
	return m, nil
}

func parseJSON(data []byte) (any, error) {
	if err := json.Unmarshal(data, new(json.RawMessage)); err != nil {
		return nil, text.Locate(data, err)
	}
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	return fromJSON(dec)
}

func fromJSON(dec *json.Decoder) (any, error) {
	token, err := dec.Token()
	open, nested := token.(json.Delim)
	switch {
	case err != nil || token == nil:
		return nil, err
	case !nested:
		return fmt.Sprint(token), nil
	}
	items, m := []any{}, map[string]any{}
	for dec.More() {
		item, err := fromJSON(dec)
		if items = append(items, item); err == nil && open == '{' && len(items) == 2 {
			items, err = nil, put(m, fmt.Sprint(items[0]), item)
		}
		if err != nil {
			return nil, err
		}
	}
	if _, err = dec.Token(); open == '{' {
		return m, err
	}
	return items, err
}

func parseTOML(data []byte) (any, error) {
	var tree map[string]any
	err := toml.Unmarshal(data, &tree)
	if at := new(toml.DecodeError); errors.As(err, &at) {
		line, column := at.Position()
		return nil, fmt.Errorf("line %d, column %d: %w", line, column, err)
	} else if err != nil {
		return nil, err
	}
	return fromTOML(tree)
}

func fromTOML(v any) (_ any, err error) {
	switch v := v.(type) {
	case map[string]any:
		m := map[string]any{}
		for key, value := range v {
			if value, err = fromTOML(value); err == nil {
				err = put(m, key, value)
			}
			if err != nil {
				return nil, err
			}
		}
		return m, nil
	case []any:
		for i := 0; i < len(v) && err == nil; i++ {
			v[i], err = fromTOML(v[i])
		}
		return v, err
	}
	return fmt.Sprint(v), nil
}
