package excite

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// The rough model is fitted again each time the data have grown by the first of these shares
	// for each path, or during the excitation by up to the second. It is left alone once that has lasted settledSteps.
	surveyGrowth, excitedGrowth, settledSteps = 0.02, 0.25, 200
	// A path is believed from the first of these many standard errors on. From the second,
	// and once it has moved its sensor by this many swings, no later fit may overturn it.
	believedSigmas, trustedSigmas, trustedSwings = 4, 20, 3
	// A path that is this sure, and has moved its sensor by a swing, yields only to a fit that keeps this share of
	// that. A plant of high order fits badly as it gets going, and a smooth load would then take the credit.
	sureSigmas, sureKept = 200, 0.2
	// No sensor is taken to be quieter than this share of its range, or to have coarser steps than this share.
	quietestShare, coarsestShare = 1e-5, 0.01
	// A gap in the plant's count of up to this many ticks is filled in. A longer one is a restart.
	longestFilledGap = 100
)

// Survey is a fit of the rough model, which takes too long for a tick.
type Survey struct {
	recording Recording
	sensors   []plant.Sensor
	rest      []float64
	sign      float64        // of a single path, if that is known
	models    []*rough.Model // of each sensor; until Run, the earlier ones

	noise     []float64
	followers [][]*rough.Follower // they have had every input of the recording
}

// surveying is a Steered experiment's side of its surveys.
type surveying struct {
	due, running bool
	next         int // the tick from which another is due
	latest       *Survey
}

func (e *Steered) planSurvey() {
	settled := e.phase == Rolling && e.ticks-e.phaseStart > settledSteps*e.stride
	e.survey.due = e.phase != Listening && !settled && !e.survey.running && e.ticks >= e.survey.next
}

// Survey returns work that is due, or nil. Call it after Applied.
func (e *Steered) Survey() *Survey {
	if !e.survey.due {
		return nil
	}
	growth := surveyGrowth * float64(len(e.sensors)*len(e.actuators))
	if e.phase == Rolling {
		growth = max(growth, float64(e.ticks-e.phaseStart)/float64(2*e.ticks))
	}
	e.survey = surveying{running: true, next: e.ticks + int(min(growth, excitedGrowth)*float64(e.ticks)), latest: e.survey.latest}
	s := &Survey{recording: e.record.Recording, sensors: e.sensors, rest: e.rest, models: make([]*rough.Model, len(e.sensors))}
	if way, direction := e.oneWay(); e.phase != Probing {
		s.sign = way * direction
	}
	if e.survey.latest != nil {
		copy(s.models, e.survey.latest.models)
	}
	return s
}

// Run fits the model. It touches nothing that the experiment uses.
func (s *Survey) Run() {
	readings, inputs := s.flatten()
	for i, y := range readings {
		s.noise = append(s.noise, noiseOf(y, s.sensors[i]))
		s.models[i] = rough.Fit(rough.Data{Readings: y, Inputs: inputs, Noise: s.noise[i], Sign: s.sign}, s.models[i])
		var followers []*rough.Follower
		for j, path := range s.models[i].Paths {
			if path.Significance < believedSigmas {
				path.Gain = 0
			}
			follower := rough.NewFollower(path)
			for _, u := range inputs[j] {
				follower.Advance(u)
			}
			followers = append(followers, follower)
		}
		s.followers = append(s.followers, followers)
	}
}

// flatten returns each signal at every tick. Through lost samples, the input was held.
func (s *Survey) flatten() (readings, inputs [][]float64) {
	r := &s.recording
	readings, inputs = make([][]float64, r.sensors), make([][]float64, len(r.actuators))
	for t := range r.rows {
		ticks := int64(1)
		if t+1 < r.rows {
			if gap := r.count(t+1) - r.count(t); r.startsRun(t+1) && gap > 1 && gap <= longestFilledGap {
				ticks = gap
			}
		}
		x, _, sent := r.row(t)
		for range ticks {
			for i, v := range x {
				readings[i] = append(readings[i], v)
			}
			for j, u := range sent {
				inputs[j] = append(inputs[j], u-s.rest[j])
			}
		}
	}
	return readings, inputs
}

// noiseOf estimates a sensor's noise from its second differences, and from its steps where it mostly repeats itself.
func noiseOf(y []float64, sensor plant.Sensor) float64 {
	lo, hi := sensor.Limits()
	size := hi - lo
	if math.IsInf(size, 1) {
		size = max(slices.Max(y), -slices.Min(y)) + math.SmallestNonzeroFloat32
	}
	quantum := coarsestShare * size
	for t := 2; t < len(y); t++ {
		if y[t] != y[t-1] {
			quantum = min(quantum, math.Abs(y[t]-y[t-1]))
		}
	}
	return max(scalar.Noise(y), quantum/math.Sqrt(12), quietestShare*size)
}

// Surveyed takes a Survey that has been run.
func (e *Steered) Surveyed(s *Survey) {
	e.survey.running = false
	if e.phase != Probing && !s.agreesWith(e.survey.latest, e.pilot.swing) {
		return
	}
	if e.phase == Rolling {
		s.noise = e.survey.latest.noise // the excitation would pass for noise
	}
	e.survey.latest = s
	e.pilot.followers = s.followers
	e.pilot.offsets = nil // the sensors' distance from the new model is taken at the next reading
	clear(e.pilot.trends)
	for t := s.recording.rows; t < e.record.rows; t++ {
		_, _, sent := e.record.row(t)
		e.pilot.advance(sent, e.rest)
	}
	if e.phase != Probing {
		e.adoptModel()
	}
}

// agreesWith reports whether each sensor's strongest path in an earlier survey still stands out, with the same sign.
// Under feedback a fit can lose it to a load, and the steering would then let go.
func (s *Survey) agreesWith(earlier *Survey, swings []float64) bool {
	for i, model := range earlier.models {
		j := model.StrongestInput()
		was, now := model.Paths[j], s.models[i].Paths[j]
		kept := now.Significance >= believedSigmas && now.Gain*was.Gain > 0 && la.Finite(now.Gain)
		if was.Significance >= sureSigmas && was.Effect > swings[i] && now.Significance < sureKept*was.Significance {
			return false
		}
		if was.Significance >= trustedSigmas && was.Effect > trustedSwings*swings[i] && !kept {
			return false
		}
	}
	return true
}
