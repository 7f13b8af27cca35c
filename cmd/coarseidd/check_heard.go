package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant/mqtt"
)

const (
	// keptGaps is plenty for a median, and bounds the memory of a long listen.
	keptGaps = 10000
	// A report may be this many usual gaps away before the daemon counts it as missing.
	lateGaps = 1.5
	// shownFields keeps the list of a payload's numbers on a line.
	shownFields = 8
)

// heard is what one signal's topic has carried.
type heard struct {
	name, topic, field string
	min, max           *float64
	maxAge             time.Duration // 0 unless the config gives one
	mapped, needed     bool

	readings, unreadable, others int
	retained                     []byte // nil if the broker had none
	latest                       []byte // the latest payload with a reading, or failing that any
	problem                      error  // of the latest payload without one

	value, lowest, highest float64
	leastStep              float64 // 0 until the value has changed
	last                   time.Time
	gaps                   []time.Duration
	longestGap             time.Duration
}

func (h *heard) add(m link.Message, now time.Time) {
	decode := mqtt.DecodeReading
	if h.mapped && !h.needed {
		decode = mqtt.DecodeDisturbance
	}
	value, err := decode(m.Payload, h.field)
	if err == nil || h.readings == 0 {
		h.latest = m.Payload
	}
	if err != nil {
		h.problem = err
	}
	switch {
	case m.Retained:
		h.retained = m.Payload
	case errors.Is(err, mqtt.ErrNoField):
		h.others++
	case err != nil:
		h.unreadable++
	default:
		h.addReading(value, now)
	}
}

func (h *heard) addReading(value float64, now time.Time) {
	if h.readings == 0 {
		h.lowest = value
		h.highest = value
	} else {
		h.addChange(math.Abs(value-h.value), now.Sub(h.last))
	}
	h.readings++
	h.value = value
	h.last = now
	h.lowest = min(h.lowest, value)
	h.highest = max(h.highest, value)
}

func (h *heard) addChange(step float64, gap time.Duration) {
	if step > 0 {
		h.leastStep = min(cmp.Or(h.leastStep, step), step)
	}
	if len(h.gaps) < keptGaps {
		h.gaps = append(h.gaps, gap)
	}
	h.longestGap = max(h.longestGap, gap)
}

func (h *heard) usualGap() time.Duration {
	return slices.Sorted(slices.Values(h.gaps))[(len(h.gaps)-1)/2]
}

// rounded keeps two or three digits of a duration.
func rounded(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d >= 300*unit {
		unit *= 10
	}
	return d.Round(unit)
}

// report prints what was heard, and what to do about it.
func (h *heard) report(cfg *config.Config, listened time.Duration) {
	row("Heard", "%s on %s: %d readings in %v", h.name, h.topic, h.readings, rounded(listened))
	if h.latest != nil {
		row("", "such as %s", text.Excerpt(h.latest))
	}
	if h.leastStep > 0 {
		row("", "from %.6g to %.6g, in steps of %.3g or more", h.lowest, h.highest, h.leastStep)
	} else if h.readings > 0 {
		row("", "the value was %.6g throughout", h.value)
	}
	if len(h.gaps) > 0 {
		row("", "one every %v, and the longest gap was %v", rounded(h.usualGap()), rounded(h.longestGap))
	}
	if h.others > 0 {
		row("", "%d messages did not have %s, and are ignored", h.others, text.Printable(h.field))
	}
	if h.retained != nil {
		row("", "the broker retains a message, which is ignored, since its age is unknown")
	}
	for _, advice := range []string{h.payloadAdvice(), h.limitAdvice(), h.paceAdvice(cfg)} {
		if advice != "" {
			row("Advice", "%s", advice)
		}
	}
}

func (h *heard) payloadAdvice() string {
	switch {
	case h.readings > 0 && h.unreadable > 0:
		return fmt.Sprintf("%d messages held no number, and count as missing readings; check the sensor", h.unreadable)
	case h.readings > 0:
		return ""
	case h.problem == nil && h.retained != nil && !h.needed && h.maxAge == 0:
		return "only a retained value came; the daemon takes it, and holds it until the next"
	case h.problem == nil && h.retained != nil:
		return "the topic is right, but nothing new came; listen longer with --for, or make the device report more often"
	case h.problem == nil:
		return "nothing came; check the topic, the device and the broker's ACL, or listen longer with --for"
	}
	var tree any
	_ = json.Unmarshal(h.latest, &tree) // What is not JSON has no fields.
	fields := numberFields(tree, "")
	switch {
	case !h.mapped || len(fields) == 0:
		return h.problem.Error()
	case fields[0] == "":
		return "it sends a bare number; remove field"
	}
	return "set field to the number that you want: " + strings.Join(fields[:min(len(fields), shownFields)], ", ")
}

// numberFields lists the paths of the numbers in a JSON value.
func numberFields(tree any, path string) (fields []string) {
	below := func(key string) string { return strings.TrimPrefix(path+"."+text.Excerpt(key), ".") }
	switch node := tree.(type) {
	case float64:
		return []string{path}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(node)) {
			fields = append(fields, numberFields(node[key], below(key))...)
		}
	case []any:
		for i, item := range node {
			fields = append(fields, numberFields(item, below(fmt.Sprint(i)))...)
		}
	}
	return fields
}

func (h *heard) limitAdvice() string {
	switch {
	case h.readings == 0:
	case h.min != nil && h.lowest < *h.min:
		return fmt.Sprintf("%.6g is below min, %g, and would trip the loop; check the sensor and its unit", h.lowest, *h.min)
	case h.max != nil && h.highest > *h.max:
		return fmt.Sprintf("%.6g is above max, %g, and would trip the loop; check the sensor and its unit", h.highest, *h.max)
	}
	return ""
}

func (h *heard) paceAdvice(cfg *config.Config) string {
	if h.readings == 1 {
		return "one reading shows no pace; listen longer with --for"
	}
	if h.readings == 0 || cfg.Tick.Clock == config.Lockstep {
		return ""
	}
	period, usual := cfg.Tick.Period, h.usualGap()
	beyond := func(long, short time.Duration) bool { return float64(long) > lateGaps*float64(short) }
	enough := rounded(2 * h.longestGap)
	switch {
	case h.maxAge > 0 && h.longestGap > h.maxAge:
		return fmt.Sprintf("a gap was longer than max_age, %v; raise that to %v, or make the device report more often", h.maxAge, enough)
	case !h.needed:
	case !h.mapped && (beyond(usual, period) || beyond(period, usual)):
		return fmt.Sprintf("the plant samples every %v, but tick.period is %v; make them the same", rounded(usual), period)
	case h.mapped && h.maxAge == 0 && beyond(h.longestGap, max(usual, period)):
		return fmt.Sprintf("it reports unevenly, perhaps on change; set max_age above its longest silence, to %v or more", enough)
	case h.mapped && beyond(usual, period):
		return fmt.Sprintf("it is slower than the tick, %v, so its readings are repeated; make it report more often, or set tick.period to %v", period, rounded(usual))
	}
	return ""
}
