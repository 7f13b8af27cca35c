package process

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// A plant that starts within this share of the usable range from its setpoint has no start from cold.
const warmShare = 0.1

// SceneNames lists what Case.Scenes may hold. A load or a step brings the scene that undoes it: "unload", "+10 back" and so on.
// The first scene is always played, since the others need a loop that has settled.
var SceneNames = []string{"takeover", "hold", "load", "+10", "+40", "-40", "cold"}

// controller is what drives a plant through the scenes.
type controller interface {
	run(ticks int)
	// aim moves the first sensor's setpoint.
	aim(setpoint float64)
	// restart starts afresh, on a plant that is cold or else at its operating point.
	restart(cold bool)
	// trouble says what went wrong in the latest ticks, if anything did.
	trouble(ticks int) string
}

// scene is one window of ticks, in which the first sensor is to go from one value to another, or to stay.
type scene struct {
	name     string
	from, to float64
	load     float64
	cold     bool
}

// script returns the chosen scenes, in acts. Each act ends at the operating point, and trouble cuts it short.
func (d *design) script(chosen []string) ([][]scene, error) {
	for _, name := range chosen {
		if !slices.Contains(SceneNames, name) {
			return nil, fmt.Errorf("there is no scene %q; choose from %q", name, SceneNames)
		}
	}
	wanted := func(name string) bool { return len(chosen) == 0 || slices.Contains(chosen, name) }
	home := d.home()
	stay := func(name string, load float64) scene { return scene{name: name, from: home, to: home, load: load} }
	acts := [][]scene{{stay("takeover", 0)}}
	if wanted("hold") {
		acts[0] = append(acts[0], stay("hold", 0))
	}
	if wanted("load") {
		acts = append(acts, []scene{stay("load", 1), stay("unload", 0)})
	}
	for _, step := range []float64{10, 40, -40} {
		name := fmt.Sprintf("%+g", step)
		target := d.usable.clip(home + step/100*d.usable.width())
		if wanted(name) {
			acts = append(acts, []scene{{name: name, from: home, to: target}, {name: name + " back", from: target, to: home}})
		}
	}
	first := coldBody(d).outputs()[0]
	if wanted("cold") && math.Abs(first-home) > warmShare*d.usable.width() {
		acts = append(acts, []scene{{name: "cold", from: first, to: home, cold: true}})
	}
	return acts, nil
}

// play takes a controller through the acts. After trouble the plant is put back, so that the later acts still count.
// If the trouble comes again even there, the play is over.
func play(ctx context.Context, c controller, b *bench, acts [][]scene) (played Scenes) {
	for _, act := range acts {
		for _, s := range act {
			if ctx.Err() != nil {
				return played
			}
			f := s.play(c, b)
			played = append(played, f)
			if f.Trouble == "" {
				continue
			}
			c.restart(false)
			c.run(b.window)
			if c.trouble(b.window/tailParts) != "" {
				return played
			}
			break
		}
	}
	return played
}

func (s scene) play(c controller, b *bench) Figures {
	if s.cold {
		c.restart(true)
	} else if s.to != s.from {
		c.aim(s.to)
	}
	b.load = s.load
	c.run(b.window)
	f := s.measure(b)
	f.Trouble = c.trouble(b.window)
	return f
}
