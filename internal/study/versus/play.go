package versus

import (
	"context"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/plant"
)

// Play runs a whole match with no broker and no clock. The seed decides it.
func Play(ctx context.Context, cfg *config.Config, seed uint64) (*Match, error) {
	operator := &rigOperator{}
	m, err := New(cfg, seed, operator)
	if err != nil {
		return nil, err
	}
	r := rig.Join(ctx, cfg, m.Daemon.Plant, seed)
	operator.rig = r
	r.Command(plant.Command{Cmd: "identify"})
	for m.Stage() != Over && ctx.Err() == nil {
		r.Tick()
		if err := m.Tick(r.Input.U[0]); err != nil {
			return nil, err
		}
	}
	return m, ctx.Err()
}

type rigOperator struct{ rig *rig.Rig }

func (o *rigOperator) Status() *loop.Status { return o.rig.Loop.Status() }

func (o *rigOperator) SetSetpoint(sensor string, value float64) loop.Event {
	return o.rig.Command(plant.Command{Cmd: "setpoint", Values: map[string]float64{sensor: value}})
}
