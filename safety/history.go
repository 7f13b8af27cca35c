package safety

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

const (
	// What remains each tick of the largest step, in the long memory and in the short one.
	longMemory, shortMemory = 0.995, 0.8
	// characterTicks is the length of the averages that describe how a sensor moves.
	characterTicks = 32
	// After restTicks of one input, a reading's roughness is noise and not the input's doing.
	restTicks = 3
	// A second difference of white noise is on average this many standard deviations.
	meanSecondDifference = 1.95
)

// PastTicks is how many ticks the supervisor remembers. That covers the longest model, and leaves some to show the load.
const PastTicks = 96

// Remember makes the supervisor keep PastTicks steps of a model with this stride, from now on. It may allocate.
func (s *Supervisor) Remember(stride int) {
	s.history.past.Deepen(PastTicks * stride)
	s.history.acted.Deepen(PastTicks * stride)
}

// Past returns views of the latest unbroken readings that were believed, and of the input that acted before each, newest first.
func (s *Supervisor) Past() (readings, inputs [][]float64) {
	return s.history.past.Rows(), s.history.acted.Rows()
}

// history describes the believed readings so far, without any model. Several monitors share it.
type history struct {
	past, acted feedback.History // the latest unbroken readings, and the input before each
	sensors     []movement
	input       []float64
	readings    int
	steadyInput int // ticks for which the input has not changed
}

// movement describes how one sensor's readings change.
type movement struct {
	last, change     float64 // the reading, and its change at the latest tick
	longStep         float64 // the largest step, slowly forgotten
	shortStep        float64 // the same, quickly forgotten
	roughness, rests float64 // the mean second difference under a steady input, and how many went into it

	blockRoughness float64 // the mean second difference of the present block of characterTicks, under any input
	blockTicks     int
	leastRoughness float64 // of any whole block; infinite before the first

	quantum  float64 // the least change that was not zero; infinite before the first
	lastMove float64 // the latest such change
	flips    float64 // the share of them that turned round
	undone   float64 // the mean part of each that undid the one before
	repeats  float64 // the share of ticks without one
	same     int     // such ticks in a row
	held     int     // such ticks in a row that only mean that the sensor has not reported yet
	ignored  int     // those past held at which the input moved or was at a limit, under feedback without a model

	repeatsBefore float64 // repeats, when the present run of equal readings began
}

func newHistory(sensors, actuators int) history {
	return history{past: feedback.NewHistory(PastTicks, sensors), acted: feedback.NewHistory(PastTicks, actuators),
		sensors: slices.Repeat([]movement{{quantum: math.Inf(1), leastRoughness: math.Inf(1)}}, sensors), input: make([]float64, actuators)}
}

func (h *history) add(r reading, input, acted []float64) {
	if r.gap != 1 {
		h.past.Clear()
		h.acted.Clear()
	}
	h.past.Push(r.x)
	h.acted.Push(acted)
	h.steadyInput++
	if r.gap == 0 || !slices.Equal(input, h.input) {
		h.steadyInput = 0
	}
	copy(h.input, input)
	for i, x := range r.x {
		m := &h.sensors[i]
		if h.readings > 0 && r.gap > 0 {
			m.add(x-m.last, h.steadyInput >= restTicks)
		} else {
			m.change = 0
			m.endStandstill()
		}
		m.last = x
	}
	h.readings++
}

// forgetPast keeps only the latest tick.
func (h *history) forgetPast() {
	for _, past := range [...]*feedback.History{&h.past, &h.acted} {
		latest := past.Ago(0)
		past.Clear()
		past.Push(latest)
	}
}

func (m *movement) add(change float64, resting bool) {
	step := math.Abs(change)
	m.longStep = max(longMemory*m.longStep, step)
	m.shortStep = max(scalar.FlushTiny(shortMemory*m.shortStep), step)
	if resting {
		m.rests = min(m.rests+1, characterTicks)
		m.roughness = scalar.FlushTiny(m.roughness + (math.Abs(change-m.change)-m.roughness)/m.rests)
	}
	m.hear(math.Abs(change - m.change))
	m.change = change
	if change == 0 {
		m.same++
		average(&m.repeats, 1, characterTicks)
		return
	}
	flip := 0.0
	if change*m.lastMove < 0 {
		flip = 1
	}
	average(&m.undone, flip*min(step, math.Abs(m.lastMove)), characterTicks)
	average(&m.flips, flip, characterTicks)
	average(&m.repeats, 0, characterTicks)
	m.quantum = min(m.quantum, step)
	m.lastMove = change
	m.endStandstill()
	m.repeatsBefore = m.repeats
}

// hear takes a second difference.
func (m *movement) hear(roughness float64) {
	m.blockRoughness += roughness / characterTicks
	m.blockTicks++
	if m.blockTicks == characterTicks {
		m.leastRoughness = min(m.leastRoughness, m.blockRoughness)
		m.blockRoughness = 0
		m.blockTicks = 0
	}
}

// quietest estimates the readings' standard deviation from the stretch in which they moved least. A sensor is no better than its steps.
func (m *movement) quietest() float64 {
	return max(m.leastRoughness/meanSecondDifference, m.quantum/2)
}

func (m *movement) endStandstill() {
	m.same = 0
	m.ignored = 0
}

// noise estimates the readings' standard deviation. It is 0 until the input has rested.
func (m *movement) noise() float64 { return m.roughness / meanSecondDifference }

// average moves a mean towards a value, so that it remembers about the given number of ticks.
func average(mean *float64, value, ticks float64) {
	*mean = scalar.FlushTiny(*mean + (value-*mean)/ticks)
}
