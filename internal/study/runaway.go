package study

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// mishap is something that happens to a heater under its controller.
type mishap struct {
	name   string
	fault  bool // it must trip; otherwise it must not
	cold   bool // it is there at a cold start
	happen func(*heater, *rig.Rig)
}

var mishaps = []mishap{
	{name: "the probe falls out", fault: true, happen: func(h *heater, _ *rig.Rig) { h.probeOut = true }},
	{name: "the probe is out at a cold start", fault: true, cold: true, happen: func(h *heater, _ *rig.Rig) { h.probeOut = true }},
	{name: "the heater dies", fault: true, happen: func(h *heater, _ *rig.Rig) { h.off = true }},
	{name: "a cold start", cold: true, happen: func(*heater, *rig.Rig) {}},
	{name: "a door is open for a tick", happen: func(h *heater, r *rig.Rig) {
		h.extraLoss = 0.1 * h.timeConstant // a tenth of the rise is lost
		r.Tick()
		h.extraLoss = 0
	}},
	{name: "cold water", happen: func(h *heater, r *rig.Rig) { r.Plant.X[0] -= 0.15 * h.rise }},
	{name: "a fan raises the loss by half", happen: func(h *heater, _ *rig.Rig) { h.extraLoss = 0.5 }},
	{name: "the heat pauses", happen: func(h *heater, r *rig.Rig) {
		h.off = true
		r.Run(int(h.timeConstant / 9)) // an hour, for a room
		h.off = false
	}},
	{name: "a higher setpoint under the fan", happen: func(h *heater, r *rig.Rig) {
		h.extraLoss = 0.5
		r.Command(plant.Command{Cmd: "setpoint", Values: map[string]float64{"t": h.setpoint() + 0.2*h.rise}})
	}},
	{name: "the reading drops by a tenth of its range", happen: func(h *heater, _ *rig.Rig) { h.offset = -0.1 * h.limit() }},
}

// runaway tunes heaters that it draws at random, and lets each mishap happen to each.
func runaway() experiment {
	return experiment{name: "runaway", variable: "heaters", points: []int{1}, fullTrials: 400, quickTrials: 10,
		trial: func(ctx context.Context, x int, seed uint64, record recorder) error {
			h := drawHeater(rand.New(rand.NewPCG(seed, 1)))
			tuned, err := tuneHeater(ctx, h, seed)
			if err != nil {
				return err
			}
			record(x, "deployed", "", oneIf(deployed(tuned) != nil))
			if deployed(tuned) == nil {
				return nil
			}
			for _, m := range mishaps {
				fault, used, err := m.try(h, tuned, "trip", seed)
				if err != nil {
					return err
				}
				faultWaiting, usedWaiting, err := m.try(h, tuned, "wait", seed)
				if err != nil {
					return err
				}
				record(x, "tripped under wait: "+m.name, "", oneIf(faultWaiting != safety.NoFault))
				record(x, "headroom_used under wait: "+m.name, "", usedWaiting)
				record(x, "tripped: "+m.name, "", oneIf(fault != safety.NoFault))
				record(x, "runaway: "+m.name, "", oneIf(fault == safety.Runaway))
				record(x, "headroom_used: "+m.name, "", used)
			}
			return nil
		},
		summary: func(t *table) (lines []string) {
			for _, m := range mishaps {
				trips, heaters := t.count("tripped: " + m.name)
				runaways, _ := t.count("runaway: " + m.name)
				used := t.quantile(cell{1, "headroom_used: " + m.name, ""}, 1)
				tripsWaiting, _ := t.count("tripped under wait: " + m.name)
				usedWaiting := t.quantile(cell{1, "headroom_used under wait: " + m.name, ""}, 1)
				lines = append(lines, fmt.Sprintf("%s: %d of %d tripped, %d as a runaway; at most %.0f%% of the way to the limit; under wait, %d and %.0f%%",
					m.name, trips, heaters, runaways, 100*max(used, 0), tripsWaiting, 100*max(usedWaiting, 0)))
			}
			return lines
		}}
}

func tuneHeater(ctx context.Context, h heater, seed uint64) (*rig.Rig, error) {
	cfg, err := h.config()
	if err != nil {
		return nil, err
	}
	p, err := h.plant(ambient, seed)
	if err != nil {
		return nil, err
	}
	r := rig.Join(ctx, cfg, p, seed)
	carryOut(r, plant.Command{Cmd: "identify"})
	return r, nil
}

// try returns the fault that a mishap ends in, and the share of the way from the setpoint to the limit that the block went.
func (m mishap) try(h heater, tuned *rig.Rig, onRunaway string, seed uint64) (fault safety.Fault, used float64, err error) {
	const settling, watched = 3, 8 // in time constants
	start := h.setpoint()
	if m.cold {
		start = ambient
	}
	p, err := h.plant(start, seed)
	if err != nil {
		return "", 0, err
	}
	tuned.Config.Safety.OnRunaway = onRunaway
	r := tuned.Fork(p)
	if !m.cold {
		r.Run(int(settling * h.timeConstant))
	}
	m.happen(&h, r)
	peak := p.X[0]
	for t := 0; t < int(watched*h.timeConstant) && r.Loop.Mode() != loop.Tripped; t++ {
		r.Tick()
		peak = max(peak, p.X[0])
	}
	return r.Loop.Status().Fault, (peak - h.setpoint()) / (h.limit() - h.setpoint()), nil
}
