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

// maxDepth is deeper than any config. An alias that holds itself reaches it.
const maxDepth = 20

// put adds a key in lower case, and refuses one that is already there.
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
	err := dec.Decode(&root)
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	if err != nil {
		return nil, explainYAML(data, err)
	}
	err = dec.Decode(&next)
	if err == nil && next.Content[0].Tag != "!!null" {
		return nil, fmt.Errorf("line %d starts a second document; one file describes one plant", next.Line)
	}
	budget := maxBytes // aliases can make a small file huge, or endless
	return fromYAML(root.Content[0], &budget, 0)
}

func explainYAML(data []byte, err error) error {
	for i, line := range strings.Split(string(data), "\n") {
		indent := strings.TrimSuffix(line, strings.TrimLeft(line, " \t\u00a0"))
		if strings.ContainsAny(indent, "\t\u00a0") {
			return fmt.Errorf("line %d is indented with a tab or a no-break space; YAML needs plain spaces", i+1)
		}
		if strings.Contains(line, ":\u00a0") {
			return fmt.Errorf("line %d has a no-break space after its colon; YAML needs a plain space", i+1)
		}
	}
	return fmt.Errorf("%w; check the indentation, and quote text that holds %%, {, } or a colon", err)
}

// fromYAML converts a node. Each node that it visits uses up one of the budget.
func fromYAML(n *yaml.Node, budget *int, depth int) (any, error) {
	*budget--
	if *budget < 0 || depth > maxDepth {
		return nil, fmt.Errorf("line %d: the aliases expand too far; write the values out", n.Line)
	}
	if n.Kind == yaml.AliasNode {
		return fromYAML(n.Alias, budget, depth+1)
	}
	items := make([]any, len(n.Content))
	for i, child := range n.Content {
		item, err := fromYAML(child, budget, depth+1)
		if err != nil {
			return nil, err
		}
		items[i] = item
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
	m := map[string]any{}
	var merged map[string]any
	for i := 0; i < len(items); i += 2 {
		key, value := n.Content[i], items[i+1]
		if other, ok := value.(map[string]any); ok && key.Tag == "!!merge" {
			merged = other
			continue
		}
		if err := put(m, key.Value, value); err != nil {
			return nil, fmt.Errorf("line %d: %w", key.Line, err)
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
	switch {
	case err != nil || token == nil:
		return nil, err
	case token == json.Delim('{'):
		return objectFromJSON(dec)
	case token == json.Delim('['):
		return listFromJSON(dec)
	}
	return fmt.Sprint(token), nil
}

// objectFromJSON reads an object whose opening brace has been read.
func objectFromJSON(dec *json.Decoder) (any, error) {
	m := map[string]any{}
	for dec.More() {
		key, err := dec.Token()
		if err != nil {
			return nil, err
		}
		value, err := fromJSON(dec)
		if err != nil {
			return nil, err
		}
		if err := put(m, fmt.Sprint(key), value); err != nil {
			return nil, err
		}
	}
	_, err := dec.Token() // the closing brace
	return m, err
}

// listFromJSON reads a list whose opening bracket has been read.
func listFromJSON(dec *json.Decoder) (any, error) {
	items := []any{}
	for dec.More() {
		item, err := fromJSON(dec)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	_, err := dec.Token() // the closing bracket
	return items, err
}

func parseTOML(data []byte) (any, error) {
	var tree map[string]any
	err := toml.Unmarshal(data, &tree)
	if located, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, column := located.Position()
		return nil, fmt.Errorf("line %d, column %d: %w", line, column, err)
	}
	if err != nil {
		return nil, err
	}
	return fromTOML(tree)
}

func fromTOML(v any) (any, error) {
	switch v := v.(type) {
	case map[string]any:
		m := map[string]any{}
		for key, child := range v {
			value, err := fromTOML(child)
			if err != nil {
				return nil, err
			}
			if err := put(m, key, value); err != nil {
				return nil, err
			}
		}
		return m, nil
	case []any:
		for i, child := range v {
			item, err := fromTOML(child)
			if err != nil {
				return nil, err
			}
			v[i] = item
		}
		return v, nil
	}
	return fmt.Sprint(v), nil
}
