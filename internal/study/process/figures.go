package process

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// A loop should be at rest in the last of this many parts of a scene, which is its tail.
	tailParts = 3
	// A step has settled once it stays within this share of its size.
	settledShare = 0.05
)

// Figures describe the true outputs of a scene. Errors are shares of the first sensor's usable range.
// For a further sensor, that range is scaled by its limits.
type Figures struct {
	Scene    string
	From, To int // Its ticks are Trace.Y[From:To].
	Target   float64

	IAE       float64 // the absolute error, summed over the ticks and the tracked sensors
	Swing     float64 // the largest from peak to peak, in the tail
	Offset    float64 // the largest mean error in the tail
	Jitter    float64 // the largest noise of an input in the tail, as a share of its range
	Low, High float64 // of the first sensor
	Overshoot float64 // in % of the step; 0 without one
	Settling  int     // the ticks that the step took to settle

	Trouble string // the daemon's trip, drift or rollback, or the PI's crossing of a limit
	Crossed string // the sensor that truly crossed a limit, if one did
}

// Scenes are in the order in which they were played.
type Scenes []Figures

// Get returns a scene's figures, and whether it was played.
func (s Scenes) Get(name string) (Figures, bool) {
	i := slices.IndexFunc(s, func(f Figures) bool { return f.Scene == name })
	if i < 0 {
		return Figures{}, false
	}
	return s[i], true
}

// Untroubled is Get for a scene that was played without trouble.
func (s Scenes) Untroubled(name string) (Figures, bool) {
	f, played := s.Get(name)
	return f, played && f.Trouble == ""
}

// measure returns the figures of a scene that has just ended.
func (s scene) measure(b *bench) Figures {
	rows := b.trace.last(b.window)
	first := column(rows.Y, 0)
	end := len(b.trace.Y)
	f := Figures{Scene: s.name, From: end - b.window, To: end, Target: s.to, Low: slices.Min(first), High: slices.Max(first)}
	f.Crossed = b.crossing(rows.Y)
	usableShare := b.usable.width() / b.sensors[0].limits.width()
	for i, sensor := range b.sensors {
		if i == 0 {
			sensor.setpoint = s.to
		}
		if !sensor.onlyLimited {
			f.addErrors(column(rows.Y, i), sensor.setpoint, usableShare*sensor.limits.width())
		}
	}
	for j, a := range b.actuators {
		f.Jitter = max(f.Jitter, jitter(tail(column(rows.U, j)))/a.limits.width())
	}
	if s.to != s.from {
		f.addStep(first, s.to-s.from)
	}
	return f
}

// addErrors takes in one sensor's values, which it overwrites.
func (f *Figures) addErrors(y []float64, setpoint, span float64) {
	floats.AddConst(-setpoint, y)
	floats.Scale(1/span, y)
	f.IAE += floats.Norm(y, 1)
	late := tail(y)
	f.Swing = max(f.Swing, slices.Max(late)-slices.Min(late))
	f.Offset = max(f.Offset, math.Abs(stat.Mean(late, nil)))
}

func (f *Figures) addStep(y []float64, size float64) {
	for k, v := range y {
		beyond := (v - f.Target) / size
		f.Overshoot = max(f.Overshoot, 100*beyond)
		if math.Abs(beyond) > settledShare {
			f.Settling = k + 1
		}
	}
}

func tail(values []float64) []float64 { return values[len(values)-len(values)/tailParts:] }

// jitter is the deviation of the white noise that would move a signal as much from tick to tick.
func jitter(u []float64) float64 {
	moves := floats.SubTo(make([]float64, len(u)-1), u[1:], u[:len(u)-1])
	return stat.PopStdDev(moves, nil) / math.Sqrt2
}
