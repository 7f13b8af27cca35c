// Package example reads the embedded example configurations.
package example

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/coarseid/coarseid/configs"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/text"
)

// Step is the setpoint change with which an example's demo ends.
type Step struct {
	Sensor string
	To     float64
	Ticks  int // time enough for the loop to settle, before the change and after it
}

// Steps has an entry for each example with a setpoint.
var Steps = map[string]Step{
	"tank":      {Sensor: "h1", To: 14, Ticks: 150},
	"tclab":     {Sensor: "t1", To: 50, Ticks: 150},
	"cartpole":  {Sensor: "position", To: 0.2, Ticks: 300},
	"kettle":    {Sensor: "water", To: 72, Ticks: 360},
	"room":      {Sensor: "air", To: 22, Ticks: 144},
	"fermenter": {Sensor: "wort", To: 24, Ticks: 1440},
	"heater":    {Sensor: "temperature", To: 50, Ticks: 200},
}

// Names lists the examples.
func Names() (names []string) {
	entries, _ := configs.Files.ReadDir(".")
	for _, e := range entries {
		names = append(names, strings.TrimSuffix(e.Name(), ".yaml"))
	}
	return names
}

// File returns an example's text.
func File(name string) ([]byte, error) {
	data, err := configs.Files.ReadFile(name + ".yaml")
	if err != nil {
		return nil, fmt.Errorf("there is no example %q%s", text.Excerpt(name), text.Suggest(name, Names()))
	}
	return data, nil
}

// Summary returns what an example shows.
func Summary(name string) string {
	data, _ := File(name)
	first, _, _ := strings.Cut(string(data), "\n")
	return strings.TrimPrefix(first, "# ")
}

// Config loads an example. The keys in fixed replace its own.
func Config(name string, fixed map[string]string) (*config.Config, error) {
	data, err := File(name)
	if err != nil {
		return nil, err
	}
	return config.Read(bytes.NewReader(data), ".yaml", fixed)
}
