package versus

import (
	"fmt"
	"strings"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/summary"
)

// tell says something, under the ovens' time.
func (m *Match) tell(format string, args ...any) {
	m.Say(fmt.Sprintf("At %.0f min: ", m.Minutes(m.ticks())) + fmt.Sprintf(format, args...))
}

func (m *Match) tellOfDaemon(deployed *loop.Event) {
	m.tell("%s has fitted a model, certified a controller for it, and taken over.", DaemonName)
	if deployed.Summary != nil {
		words := summary.Say(deployed.Summary)
		m.Say("It has learnt: " + strings.Join(words.Plant, " "))
		m.Say("It predicts: " + strings.Join(words.Loop, " "))
	}
}

func (m *Match) tellOfPID() {
	minutes := m.period.Minutes()
	m.tell("the relay test is done. The Ziegler–Nichols rule gives Kp = %.1f %%/K, Ti = %.1f min and Td = %.1f min, and that PID takes over.",
		m.pid.Kp, m.pid.Kp/m.pid.Ki*minutes, m.pid.Kd/m.pid.Kp*minutes)
}

// tellOfStage announces the stage that begins.
func (m *Match) tellOfStage() {
	switch m.Stage() {
	case Holding:
		m.tell("both have had time to settle at %g °C. Now the sensor's noise alone moves the power.", m.setpoint)
	case Load:
		m.tell("a load. A vent opens in both ovens, and takes as much heat as %g%% of the power gives.", loadLoss)
	case Step:
		m.tell("a setpoint step, from %g to %g °C.", m.setpoint, m.Setpoint(Step))
	case Stronger:
		m.tell("both heaters become %g%% stronger, and neither controller is told.", 100*extraStrength)
	}
}
