package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/spf13/viper"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/internal/files/tree"
)

const maxBytes = 4 << 20

var parser = tree.Parser{LowerKeys: true}

// Load reads a file, applies the environment's overrides, and checks the result.
func Load(path string) (*Config, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%w; coarseidd init prints a config to start from", err)
	}
	defer f.Close()
	c, err := Read(f, filepath.Ext(path), nil)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	c.dir = filepath.Dir(path)
	return c, nil
}

// Read is Load for an open file with the given extension. The keys in fixed win
// over both the file and the environment.
//
// viper layers the three. Its own decoders turn the password 0123 into 83 and the
// period 10 into 10 ns, so it gets every value as the text that was written.
func Read(r io.Reader, extension string, fixed map[string]string) (*Config, error) {
	data, err := text.ReadAll(r, maxBytes)
	if err != nil {
		return nil, err
	}
	v := viper.NewWithOptions(viper.WithDecoderRegistry(literal(strings.ToLower(extension))))
	v.SetConfigType("yaml")
	v.SetEnvPrefix("coarseid")
	v.SetEnvKeyReplacer(strings.NewReplacer(".", "_"))
	if err := v.ReadConfig(bytes.NewReader(data)); err != nil {
		return nil, errors.Unwrap(err)
	}
	for key, value := range fixed {
		v.Set(key, value)
	}
	c := defaults()
	c.given = map[string]bool{}
	var problems []error
	eachKey(reflect.ValueOf(c).Elem(), "", func(key string, field reflect.Value, tag reflect.StructTag) {
		v.MustBindEnv(key) // under AutomaticEnv, a variable named after a section would hide all of it
		if raw := v.Get(key); raw != nil {
			c.given[key] = true
			problems = append(problems, assign(field, tag, raw, key))
		}
	})
	if err := errors.Join(problems...); err != nil {
		return nil, err
	}
	return c, c.complete()
}

// MQTTFromEnvironment returns the mqtt section that the environment alone gives.
func MQTTFromEnvironment() MQTT {
	m := defaults().MQTT
	eachKey(reflect.ValueOf(&m).Elem(), "COARSEID_MQTT_", func(key string, field reflect.Value, _ reflect.StructTag) {
		field.SetString(cmp.Or(os.Getenv(strings.ToUpper(key)), field.String()))
	})
	return m
}

// eachKey visits the keys of a struct, going down into sections but not into lists.
func eachKey(v reflect.Value, prefix string, visit func(key string, field reflect.Value, tag reflect.StructTag)) {
	for f, field := range v.Fields() {
		key := f.Tag.Get("key")
		switch {
		case key == "":
		case field.Kind() == reflect.Struct:
			eachKey(field, prefix+key+".", visit)
		default:
			visit(prefix+key, field, f.Tag)
		}
	}
}

// literal is a viper decoder, for a file's extension, that keeps values as text.
type literal string

func (l literal) Decoder(string) (viper.Decoder, error) { return l, nil }

func (l literal) Decode(data []byte, into map[string]any) error {
	parse := parser.YAML
	switch l {
	case ".json":
		parse = parser.JSON
	case ".toml":
		parse = parser.TOML
	}
	parsed, err := parse(data)
	if err != nil {
		return err
	}
	top, ok := parsed.(map[string]any)
	if !ok || len(top) == 0 {
		return errors.New("the file holds no keys; it needs at least name, tick.period, sensors and actuators")
	}
	// viper would merge keys that differ in case, and drop unknown ones that are empty.
	if err := checkKeys(top, reflect.TypeFor[Config](), ""); err != nil {
		return err
	}
	maps.Copy(into, top)
	return nil
}
