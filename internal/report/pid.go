package report

import (
	"context"
	"errors"
	"strconv"

	"github.com/coarseid/coarseid/internal/control/pid"
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/synthesize"
)

// PIDs for more actuators than this take too long for a page.
const mostPIDInputs = 2

// asPID is the role of the PIDs, beside the controller that they could stand in for.
const asPID role = "pid"

// pidContent is the best PIDs for a design's plant, or why there are none.
type pidContent struct {
	Loops   []pidLoop
	Period  string
	Beside  bool // the tiles have the design's own figures first
	Remarks []string
}

type pidLoop struct {
	Sensor, Actuator string
	Gains, Tiles     []tile
}

// pidsOf returns nil for a design without a controller, or without named signals.
func (d *Design) pidsOf() *pidContent {
	if d.result.Certificate == nil || len(d.result.Certificate.Problem().Sensors) == 0 {
		return nil
	}
	problem := d.result.Certificate.Problem()
	if problem.B.Cols() > mostPIDInputs {
		return &pidContent{Remarks: []string{"With so many actuators they take a while, so they are left to the command"}}
	}
	found, err := pid.For(context.Background(), d.result, d.subject.Sensors, d.subject.Actuators, pid.Form{Period: pid.Tick(&problem.Model)})
	if refusal := new(pid.Refusal); errors.As(err, &refusal) {
		return &pidContent{Remarks: []string{"There are none, since " + refusal.Reason}}
	}
	if err != nil {
		return &pidContent{Remarks: []string{"There are none, since " + err.Error()}}
	}
	c := &pidContent{Period: summary.Seconds(found.Period), Beside: len(problem.Tracked) > 0}
	if found.Advice != "" {
		c.Remarks = append(c.Remarks, "Take care: "+found.Advice)
	}
	controllers := []controller{{&Design{result: &synthesize.Result{Certificate: found.Certificate}, summary: found.Summary}, asPID}}
	if c.Beside {
		controllers = append([]controller{{d, current}}, controllers...)
	}
	for _, l := range found.Loops {
		sensor := problem.Sensors[l.Sensor]
		c.Loops = append(c.Loops, pidLoop{sensor, pid.Actuators(problem)[l.Input].Name, gainTiles(l), tilesOf(loopsOf(controllers, sensor))})
	}
	return c
}

func gainTiles(l pid.Loop) (tiles []tile) {
	for _, gain := range []struct {
		label, note string
		value       float64
	}{
		{"Kp", "of the input, for a unit of error", l.Kp},
		{"Ti", "seconds", l.IntegralTime()},
		{"Td", "seconds", l.DerivativeTime()},
		{"Ki", "Kp/Ti, per second", l.Ki},
		{"Kd", "Kp·Td, in seconds", l.Kd},
		{"Filter", "of the derivative, in seconds", l.Filter},
	} {
		tiles = append(tiles, tile{Label: gain.label, Note: gain.note, Values: []tileValue{{Text: strconv.FormatFloat(gain.value, 'g', -1, 64)}}})
	}
	return tiles
}
