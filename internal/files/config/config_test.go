package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	. "github.com/coarseid/coarseid/internal/testkit"
)

const least = "name: oven\ntick: {period: 10s}\nsensors: [{name: t1}]\nactuators: [{name: q1, min: 0, max: 120, safe: 0}]\n"

func read(file, extension string) (*Config, error) {
	return Read(strings.NewReader(file), extension, nil)
}

func TestDefaults(t *testing.T) {
	c := Must(read(least, ".yaml"))
	got := fmt.Sprintln(c.MQTT.Broker, c.MQTT.Prefix, c.Tick.Clock, *c.Actuators[0].Trim, *c.Actuators[0].Sigma, c.Excite.Rollouts, c.Excite.Length, c.Excite.Hold, c.Excite.Reset,
		c.Identify, c.SynthesizeOptions(), c.Safety.StaleTicks, c.Store.Dir)
	if want := "tcp://127.0.0.1:1883 coarseid/oven plant 60 20 0 0 0 plant {false soften 0.95 2000 ellipsoid bootstrap 0 true 0 0} {fir 32 static 0.999 false} 3 ./state\n"; got != want {
		t.Errorf("got  %swant %s", got, want)
	}
}

func TestEitherRolloutsOrLengthFixesTheExperiment(t *testing.T) {
	for keys, want := range map[string]string{
		"{reset: none}":               "true true 0 0 0",
		"{reset: plant}":              "true false 0 0 0",
		"{reset: none, gain: [[-1]]}": "true false 0 0 0",
		"{reset: none, rollouts: 3}":  "false false 3 40 1",
		"{reset: none, length: 7}":    "false false 10 7 1",
	} {
		c := Must(read(least+"excite: "+keys, ".yaml"))
		if got := fmt.Sprint(c.SelfSizing(), c.Steers(), c.Excite.Rollouts, c.Excite.Length, c.Excite.Hold); got != want {
			t.Errorf("%s gives %s, want %s", keys, got, want)
		}
	}
}

func TestEveryFormatAndEncodingReadsAlike(t *testing.T) {
	const json = `{"name":"oven","tick":{"period":"10s"},"sensors":[{"name":"t1"}],"actuators":[{"name":"q1","min":0,"max":120,"safe":0}]}`
	const toml = "name = 'oven'\n[tick]\nperiod = '10s'\n[[sensors]]\nname = 't1'\n[[actuators]]\nname = 'q1'\nmin = 0\nmax = 1_20\nsafe = 0.0\n"
	want := Must(read(least, ".yaml"))
	for extension, file := range map[string]string{".yml": least, ".json": json, ".toml": toml} {
		for _, saved := range []string{file, "\uFEFF" + file, strings.ReplaceAll(file, "\n", "\r\n"), "\xff\xfe" + strings.Join(strings.Split(file, ""), "\x00") + "\x00"} {
			if got, err := read(saved, extension); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%q gives %+v, %v", saved, got, err)
			}
		}
	}
}

func TestEnvironmentAndSecrets(t *testing.T) {
	t.Setenv("COARSEID_MQTT_BROKER", "ssl://me@broker")
	t.Setenv("COARSEID_TICK_PERIOD", "20ms")
	t.Setenv("COARSEID_COST_Q", "[[4]]")
	c := Must(read(least+"mqtt: {password: 0123}", ".yaml"))
	if b := Must(c.Broker()); b.URL != "ssl://broker:8883" || b.Username != "me" || b.Password != "0123" || c.Tick.Period != 20*time.Millisecond || c.Cost.Q[0][0] != 4 {
		t.Errorf("%+v", c)
	}
	if strings.Contains(fmt.Sprintf("%+v", c.MQTT), "0123") {
		t.Error("the password can be printed")
	}
}

// Each line of testdata/bad.txt is a change to the least config, and what its error must say.
func TestBadConfigs(t *testing.T) {
	for line := range strings.Lines(string(Must(os.ReadFile("testdata/bad.txt")))) {
		change, want, _ := strings.Cut(strings.TrimSpace(line), " => ")
		var file string
		for own := range strings.Lines(least) {
			if key, _, _ := strings.Cut(own, " "); !strings.Contains(change, key) || key == "name:" && !strings.HasPrefix(change, key) {
				file += own
			}
		}
		if _, err := read(file+strings.ReplaceAll(change, "; ", "\n"), ".yaml"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want %q, got %v", change, want, err)
		}
	}
}

func TestReferenceNamesEveryKey(t *testing.T) {
	reference := string(Must(os.ReadFile(filepath.Join(Root(), "docs", "config.md"))))
	keys := map[string]bool{}
	for prefix, section := range map[string]any{"": &Config{}, "sensors[].": &Sensor{}, "actuators[].": &Actuator{}, "disturbances[].": &Disturbance{}} {
		eachKey(reflect.ValueOf(section).Elem(), prefix, func(key string, _ reflect.Value, _ reflect.StructTag) { keys[key] = true })
	}
	for line := range strings.Lines(reference) {
		if row, ok := strings.CutPrefix(line, "| `"); ok {
			key, _, _ := strings.Cut(row, "`")
			if !keys[key] {
				t.Errorf("the reference has %s twice, or it is no key", key)
			}
			delete(keys, key)
		}
	}
	if delete(keys, "sensors"); len(keys) != 2 || !keys["actuators"] || !keys["disturbances"] {
		t.Errorf("besides the three lists, the reference lacks %v", keys)
	}
}

func FuzzConfig(f *testing.F) {
	for _, path := range Must(filepath.Glob(filepath.Join(Root(), "configs", "*.yaml"))) {
		for _, mutant := range Mutants(string(Must(os.ReadFile(path))), 60) {
			f.Add(mutant, uint8(0))
		}
	}
	f.Add(`{"name":"a","sensors":[{"name":1}]}`, uint8(1))
	f.Add("name = 'a'\n[[sensors]]\nmin = 1e3", uint8(2))
	f.Fuzz(func(t *testing.T, file string, format uint8) {
		if c, err := read(file, []string{".yaml", ".json", ".toml"}[format%3]); err == nil {
			for _, a := range c.Goal().Actuators {
				if !(a.Min < a.Max && a.Clip(a.Safe) == a.Safe && a.Clip(a.Trim) == a.Trim) || c.Plan(1).Validate() != nil {
					t.Errorf("%+v passed", c)
				}
			}
		}
	})
}

func TestAVariableNamedAfterASectionHidesNothing(t *testing.T) {
	t.Setenv("COARSEID_STORE", "elsewhere")
	c := Must(Read(strings.NewReader("{name: a, tick: {period: 1s}, sensors: [{name: x}], actuators: [{name: u, min: 0, max: 1, safe: 0}], store: {dir: mine}}"), "", nil))
	if c.Store.Dir != "mine" {
		t.Errorf("store.dir is %q", c.Store.Dir)
	}
}
