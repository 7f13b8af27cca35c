// Package tree parses YAML, JSON and TOML into map[string]any, []any, string and nil.
//
// Every value stays the text that was written, since the formats' own rules turn 0600 into 384.
package tree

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

const (
	// maxDepth is deeper than any file of ours. An alias that holds itself reaches it.
	maxDepth = 20
	// maxNodes is needed because aliases can make a small file huge.
	maxNodes = 4 << 20
)

// Parser parses a file. It returns nil for one that is empty.
type Parser struct {
	LowerKeys bool // keys are put in lower case
}

// put adds a key, and refuses one that is already there.
func (p Parser) put(m map[string]any, key string, value any) error {
	hint := ""
	if p.LowerKeys {
		key = strings.ToLower(key)
		hint = " (case does not matter)"
	}
	if _, twice := m[key]; twice {
		return fmt.Errorf("the key %q is given twice; keep one%s", text.Excerpt(key), hint)
	}
	m[key] = value
	return nil
}

// YAML parses one document. Anything after it is an error, since it would be lost in silence.
func (p Parser) YAML(data []byte) (any, error) {
	var root *yaml.Node
	dec := yaml.NewDecoder(bytes.NewReader(data))
	for {
		var document yaml.Node
		err := dec.Decode(&document)
		switch {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, nil
		case errors.Is(err, io.EOF):
			return p.fromYAML(root, new(maxNodes), 0)
		case err != nil:
			return nil, explainYAML(data, err)
		case root == nil:
			root = document.Content[0]
		case document.Content[0].Tag != "!!null":
			return nil, fmt.Errorf("line %d starts a second document; keep one in the file", document.Line)
		}
	}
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
func (p Parser) fromYAML(n *yaml.Node, budget *int, depth int) (any, error) {
	*budget--
	if *budget < 0 || depth > maxDepth {
		return nil, fmt.Errorf("line %d: the aliases expand too far; write the values out", n.Line)
	}
	if n.Kind == yaml.AliasNode {
		return p.fromYAML(n.Alias, budget, depth+1)
	}
	items := make([]any, len(n.Content))
	for i, child := range n.Content {
		item, err := p.fromYAML(child, budget, depth+1)
		if err != nil {
			return nil, err
		}
		items[i] = item
	}
	switch {
	case n.Kind == yaml.SequenceNode:
		return items, nil
	case n.Kind == yaml.MappingNode:
		return p.mapping(n, items)
	case n.Tag == "!!null":
		return nil, nil
	}
	return n.Value, nil
}

// mapping pairs keys with values. A << key merges in another mapping, whose keys yield.
func (p Parser) mapping(n *yaml.Node, items []any) (any, error) {
	m := map[string]any{}
	var merged map[string]any
	for i := 0; i < len(items); i += 2 {
		key, value := n.Content[i], items[i+1]
		if other, ok := value.(map[string]any); ok && key.Tag == "!!merge" {
			merged = other
			continue
		}
		if err := p.put(m, key.Value, value); err != nil {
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

// JSON parses one value.
func (p Parser) JSON(data []byte) (any, error) {
	if len(bytes.TrimSpace(data)) == 0 {
		return nil, nil
	}
	if err := json.Unmarshal(data, new(json.RawMessage)); err != nil {
		return nil, text.Locate(data, err)
	}
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	return p.fromJSON(dec)
}

func (p Parser) fromJSON(dec *json.Decoder) (any, error) {
	token, err := dec.Token()
	switch {
	case err != nil || token == nil:
		return nil, err
	case token == json.Delim('{'):
		return p.objectFromJSON(dec)
	case token == json.Delim('['):
		return p.listFromJSON(dec)
	}
	return fmt.Sprint(token), nil
}

// objectFromJSON reads an object whose opening brace has been read.
func (p Parser) objectFromJSON(dec *json.Decoder) (any, error) {
	m := map[string]any{}
	for dec.More() {
		key, err := dec.Token()
		if err != nil {
			return nil, err
		}
		value, err := p.fromJSON(dec)
		if err != nil {
			return nil, err
		}
		if err := p.put(m, fmt.Sprint(key), value); err != nil {
			return nil, err
		}
	}
	_, err := dec.Token() // the closing brace
	return m, err
}

// listFromJSON reads a list whose opening bracket has been read.
func (p Parser) listFromJSON(dec *json.Decoder) (any, error) {
	items := []any{}
	for dec.More() {
		item, err := p.fromJSON(dec)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	_, err := dec.Token() // the closing bracket
	return items, err
}

// TOML parses a document.
func (p Parser) TOML(data []byte) (any, error) {
	var tree map[string]any
	err := toml.Unmarshal(data, &tree)
	if located, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, column := located.Position()
		if lines := strings.Split(string(data), "\n"); line <= len(lines) && strings.Contains(lines[line-1], "\u00a0") {
			return nil, fmt.Errorf("line %d has a no-break space, and TOML needs plain ones: %w", line, err)
		}
		return nil, fmt.Errorf("line %d, column %d: %w", line, column, err)
	}
	if err != nil {
		return nil, err
	}
	return p.fromTOML(tree)
}

func (p Parser) fromTOML(v any) (any, error) {
	switch v := v.(type) {
	case map[string]any:
		m := map[string]any{}
		for key, child := range v {
			value, err := p.fromTOML(child)
			if err != nil {
				return nil, err
			}
			if err := p.put(m, key, value); err != nil {
				return nil, err
			}
		}
		return m, nil
	case []any:
		for i, child := range v {
			item, err := p.fromTOML(child)
			if err != nil {
				return nil, err
			}
			v[i] = item
		}
		return v, nil
	}
	return fmt.Sprint(v), nil
}
