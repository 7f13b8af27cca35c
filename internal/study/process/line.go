package process

import (
	"cmp"
	"fmt"
	"strings"
)

const (
	// A step that is still outside its band after this share of a scene has not shown that it stays inside.
	neverShare = 0.9
	// A complaint is cut to this many characters, to keep the line readable.
	complaintLength = 70
)

// String gives the result in one line. A step shows its overshoot and the ticks that it took to settle.
func (r Result) String() string {
	parts := []string{fmt.Sprintf("%d %-14s %s in %d", r.Seed, r.Name, r.End.Event, r.End.K)}
	if r.PI != nil {
		parts = append(parts, r.sceneWords()...)
	}
	var complaints []string
	for _, c := range r.Complaints {
		complaints = append(complaints, fmt.Sprintf("%.*s", complaintLength, c))
	}
	return strings.Join(parts, "  ") + "  => " + cmp.Or(strings.Join(complaints, "; "), "ok")
}

func (r Result) sceneWords() []string {
	parts := []string{fmt.Sprintf("load %.2f", r.LoadRatio)}
	for _, name := range []string{"+10", "+40", "-40", "cold"} {
		if _, played := r.PI.Get(name); played {
			parts = append(parts, fmt.Sprintf("%s %s (PI %s)", name, stepWords(r.Ours, name), stepWords(r.PI, name)))
		}
	}
	var trips []string
	for _, f := range r.Ours {
		if kind, _, troubled := strings.Cut(f.Trouble, " at tick"); troubled {
			trips = append(trips, f.Scene+" "+strings.TrimPrefix(kind, "tripped "))
		}
	}
	parts = append(parts, "trips: "+cmp.Or(strings.Join(trips, ", "), "none"))
	if r.Softenings > 0 {
		parts = append(parts, fmt.Sprintf("softened %d, back %d", r.Softenings, r.CalmReturns))
	}
	if r.CrossedScenes != nil {
		parts = append(parts, "crossed: "+strings.Join(r.CrossedScenes, ", "))
	}
	return parts
}

func stepWords(scenes Scenes, name string) string {
	f, played := scenes.Get(name)
	switch {
	case !played:
		return "-"
	case f.Trouble != "":
		return "TRIP"
	case float64(f.Settling) >= neverShare*float64(f.To-f.From):
		return fmt.Sprintf("%.0f%%/never", f.Overshoot)
	}
	return fmt.Sprintf("%.0f%%/%d", f.Overshoot, f.Settling)
}
