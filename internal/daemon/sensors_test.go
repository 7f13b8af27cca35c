package daemon

import (
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
	. "github.com/coarseid/coarseid/internal/testkit"
)

// withSensor returns a daemon that does not run, with a tick of 10 s and one mapped sensor.
func withSensor(t *testing.T, keys string) (*Daemon, *observer.ObservedLogs) {
	source := "{name: a, tick: {period: 10s}, sensors: [{name: x, topic: x, " + keys + "}], actuators: [{name: u, min: 0, max: 1, safe: 0}]}"
	cfg := Must(config.Read(strings.NewReader(source), ".yaml", map[string]string{"store.dir": t.TempDir()}))
	core, logs := observer.New(zap.WarnLevel)
	d := Must(New(t.Context(), cfg, Must(cfg.Broker()), zap.New(core), "test"))
	t.Cleanup(d.Close)
	return d, logs
}

func TestHowLongAReadingStands(t *testing.T) {
	for name, c := range map[string]struct {
		keys   string
		gaps   []int // between reports, in seconds
		stands int
	}{
		"a first reading":        {"", nil, 15},
		"a slow sensor":          {"", []int{300}, 450},
		"one that sends bursts":  {"", []int{0, 0, 60, 0, 0, 60, 0, 0}, 90},
		"a fast one's dropouts":  {"", []int{10, 10, 200, 10, 200}, 15},
		"an outage":              {"", []int{3600}, 15},
		"one that is sped up":    {"", []int{300, 300, 300, 10, 10, 10}, 15},
		"the user's own max_age": {"max_age: 20s", []int{300, 300}, 20},
	} {
		d, _ := withSensor(t, c.keys)
		now := time.Now()
		for _, gap := range append([]int{0}, c.gaps...) {
			now = now.Add(time.Duration(gap) * time.Second)
			d.receiveReading(link.Message{Topic: "x", Payload: []byte("1")}, now)
		}
		end := now.Add(time.Duration(c.stands) * time.Second)
		if d.sensors.sample(end, 0).X == nil || d.sensors.sample(end.Add(time.Second), 0).X != nil {
			t.Errorf("%s: the reading does not stand for just %d s", name, c.stands)
		}
	}
}

func TestASensorThatComesAndGoesIsLoggedOnce(t *testing.T) {
	d, logs := withSensor(t, "field: t")
	r := reporter{log: d.log}
	for range 5 {
		clear(d.warned) // as if minutes had passed
		d.receive(link.Message{Topic: "x", Payload: []byte(`{"t":1}`), Retained: true})
		d.receive(link.Message{Topic: "x", Payload: []byte(`{"battery":1}`)})
		r.warnings([]string{"no reading of x"})
		r.warnings(nil)
	}
	if logs.Len() != 2 {
		t.Error(logs.All())
	}
}
