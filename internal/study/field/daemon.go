package field

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

// daemonLoop is a process under the daemon's own loop.
type daemonLoop struct{ *rig.Rig }

func joinDaemon(ctx context.Context, c Case, o Options, process *Process, seed uint64) (daemonLoop, error) {
	cfg, err := c.config(o, seed)
	if err != nil {
		return daemonLoop{}, err
	}
	simulation, err := sim.New(process, sim.Options{})
	if err != nil {
		return daemonLoop{}, err
	}
	r := rig.Join(ctx, cfg, simulation, seed)
	r.Link = func(s *plant.Sample) bool {
		s.X = process.Read(s.X)
		return true
	}
	return daemonLoop{r}, nil
}

// tune ticks until the experiment ends, and returns the highest true value of any sensor.
// The error is nil only if a controller was deployed.
func (d daemonLoop) tune(ctx context.Context) (ticks int, peak float64, err error) {
	peak = math.Inf(-1)
	for ticks < tuningLimit {
		y, _ := d.tick()
		ticks++
		peak = max(peak, slices.Max(y))
		if ctx.Err() != nil {
			return ticks, peak, ctx.Err()
		}
		if e := d.find("refused", "aborted", "tripped"); e != nil {
			return ticks, peak, failure(e)
		}
		if d.find("deployed") != nil {
			return ticks, peak, nil
		}
	}
	return ticks, peak, fmt.Errorf("the experiment has not ended after %d ticks", ticks)
}

func (d daemonLoop) tick() (y, u []float64) {
	d.Tick()
	return d.Plant.Truth(), slices.Clone(d.Input.U)
}

func (d daemonLoop) setSetpoint(value float64) error {
	e := d.Command(plant.Command{Cmd: "setpoint", Values: map[string]float64{sensorName(0): value}})
	if e.Event == "rejected" {
		return failure(&e)
	}
	return nil
}

func (d daemonLoop) fault() error {
	if e := d.find("tripped", "rolled_back"); e != nil {
		return failure(e)
	}
	return nil
}

// find returns the first event of one of the given kinds, or nil.
func (d daemonLoop) find(kinds ...string) *loop.Event {
	for i, e := range d.Events {
		if slices.Contains(kinds, e.Event) {
			return &d.Events[i]
		}
	}
	return nil
}

func failure(e *loop.Event) error {
	if e.Fault != "" {
		return fmt.Errorf("%s (%s): %s", e.Event, e.Fault, e.Reason)
	}
	return fmt.Errorf("%s: %s", e.Event, e.Reason)
}
