// Package versus runs the daemon and a relay-tuned PID side by side, on two copies of an oven
// with the same noise and the same mishaps, and judges both by the ovens' true temperatures.
package versus

import (
	"errors"
	"fmt"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/field"
)

// Example names the config of the oven.
const Example = "versus"

// The names of the two sides.
const (
	DaemonName = "coarseidd"
	PIDName    = "relay-tuned PID"
)

// Stage is a part of the match. Both ovens enter each stage at the same tick.
type Stage int

// The stages, in their order.
const (
	Tuning Stage = iota // until both sides have a controller
	Settling
	Holding
	Load
	Step
	Stronger
	Over
)

// The mishaps are those of the field study, and each lasts to the end.
const (
	loadLoss      = 8.0 // in % of the power, which is a fifth of what holds the setpoint
	stepSize      = 8.0 // in K
	extraStrength = 0.4
)

const (
	// stageLength is several periods of the slowest oscillation that either loop has.
	stageLength = 40 * time.Minute
	// tuningLimit is the time after which a tuner counts as stuck.
	tuningLimit = 12 * time.Hour
)

// Operator is the match's access to the daemon's loop.
type Operator interface {
	Status() *loop.Status
	// SetSetpoint returns the event that answers the command.
	SetSetpoint(sensor string, value float64) loop.Event
}

// Match is the comparison. Its owner lets the daemon drive the plant of the Daemon oven, and calls Tick after each step of that.
type Match struct {
	Daemon, PID *Oven
	// Say is given a paragraph whenever something happens.
	Say func(string)

	operator Operator
	period   time.Duration
	sensor   string
	setpoint float64 // before the step
	relay    *field.RelayTest
	pid      *field.Regulator // nil during the relay test
	starts   []int            // the first tick of each stage so far
}

// New sets up a match on the plant of a config, which must be like the example's.
func New(cfg *config.Config, seed uint64, operator Operator) (*Match, error) {
	if len(cfg.Sensors) != 1 || len(cfg.Actuators) != 1 || cfg.Sensors[0].Setpoint == nil || len(cfg.Sim.SensorNoise) != 1 {
		return nil, errors.New("the comparison needs one actuator, and one sensor with a setpoint and sim.sensor_noise")
	}
	sensor := cfg.Sensors[0]
	m := &Match{
		Say:      func(string) {},
		operator: operator,
		period:   cfg.Tick.Period,
		sensor:   sensor.Name,
		setpoint: *sensor.Setpoint,
		relay:    field.NewRelayTest(*sensor.Setpoint, cfg.Sim.SensorNoise[0]),
		starts:   []int{0},
	}
	var err error
	m.Daemon, err = newOven(cfg, seed)
	if err != nil {
		return nil, err
	}
	m.PID, err = newOven(cfg, seed)
	return m, err
}

// Stage returns the present stage.
func (m *Match) Stage() Stage { return Stage(len(m.starts) - 1) }

// Span returns the first tick of a stage that has ended, and the first after it.
func (m *Match) Span(s Stage) (from, to int) { return m.starts[s], m.starts[s+1] }

// Setpoint returns the setpoint during a stage.
func (m *Match) Setpoint(s Stage) float64 {
	if s >= Step {
		return m.setpoint + stepSize
	}
	return m.setpoint
}

// Minutes converts ticks.
func (m *Match) Minutes(ticks int) float64 { return float64(ticks) * m.period.Minutes() }

func (m *Match) ticks() int { return len(m.PID.Power) }

// Tick takes the power that the daemon's oven has just had, and gives the PID's oven the same tick.
// After an error, or once the stage is Over, it must not be called again.
func (m *Match) Tick(power float64) error {
	m.Daemon.record(power)
	m.stepPID()
	if err := m.followDaemon(); err != nil {
		return err
	}
	elapsed := time.Duration(m.ticks()-m.starts[m.Stage()]) * m.period
	switch {
	case m.Stage() != Tuning && elapsed < stageLength:
		return nil
	case m.Daemon.tuned() && m.PID.tuned():
		return m.nextStage()
	case elapsed > tuningLimit:
		return fmt.Errorf("the tuning has not ended after %v", tuningLimit)
	}
	return nil
}

func (m *Match) stepPID() {
	reading := m.PID.Plant.Read()[0]
	var power float64
	if m.pid != nil {
		power = m.pid.Step(reading)
	} else {
		power = m.relay.Step(reading)
	}
	m.PID.Plant.Step([]float64{power})
	m.PID.record(power)
	if m.pid == nil && m.relay.Done() {
		m.pid = m.relay.HandOver()
		m.PID.tuningTicks = m.ticks()
		m.tellOfPID()
	}
}

// followDaemon notes when the daemon's controller takes over, and returns why the daemon is out of the match, if it is.
func (m *Match) followDaemon() error {
	s := m.operator.Status()
	switch {
	case !m.Daemon.tuned() && s.LastOutcome == nil && s.Mode != loop.Tripped:
		return nil
	case s.Mode != loop.Running:
		return fmt.Errorf("%s is %s: %s", DaemonName, s.Mode, s.Reason)
	case s.Setpoints[m.sensor] != m.Setpoint(m.Stage()):
		return fmt.Errorf("the setpoint of %s alone was changed, to %g", DaemonName, s.Setpoints[m.sensor])
	case !m.Daemon.tuned():
		m.Daemon.tuningTicks = m.ticks()
		m.tellOfDaemon(s.LastOutcome)
	}
	return nil
}

func (m *Match) nextStage() error {
	m.starts = append(m.starts, m.ticks())
	m.tellOfStage()
	switch m.Stage() {
	case Load:
		m.Daemon.heater.loss = loadLoss
		m.PID.heater.loss = loadLoss
	case Stronger:
		m.Daemon.heater.strength += extraStrength
		m.PID.heater.strength += extraStrength
	case Step:
		m.pid.Target = m.Setpoint(Step)
		if e := m.operator.SetSetpoint(m.sensor, m.Setpoint(Step)); e.Event == "rejected" {
			return fmt.Errorf("%s rejected the setpoint: %s", DaemonName, e.Reason)
		}
	}
	return nil
}
