package daemon

import (
	"testing"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/example"
	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestADisturbancesTopicIsNoSetpoint(t *testing.T) {
	d := &Daemon{cfg: Must(example.Config("heater", nil))}
	topic := d.topic("/set/outside")
	d.cfg.Disturbances = []config.Disturbance{{Name: "outside", Topic: topic}}
	if !d.belongsToDevice(topic) || d.belongsToDevice(d.topic("/set/temperature")) {
		t.Error("a message on the disturbance's topic would be a command, or a setpoint would be none")
	}
}
