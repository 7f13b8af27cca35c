package feedback

import "github.com/coarseid/coarseid/internal/numeric/la"

// Strider averages ticks into the steps of a model whose step is several ticks long. A step's
// reading is the mean of its ticks' readings, and its input the mean of those that acted before them.
type Strider struct {
	Reading, Input []float64 // of the latest whole step; Reading is not finite if all of its readings were lost

	stride             int
	ticks, read        int // in the step so far
	readings, inputs   []float64
	pastRead, pastSent History
}

// NewStrider prepares for signals of the given widths, and for a past of up to depth steps.
func NewStrider(stride, sensors, inputs, depth int) *Strider {
	return &Strider{Reading: make([]float64, sensors), Input: make([]float64, inputs), stride: stride,
		readings: make([]float64, sensors), inputs: make([]float64, inputs), pastRead: NewHistory(depth, sensors), pastSent: NewHistory(depth, inputs)}
}

// Add takes a tick: its reading, or nil, and the input that acted before it. It reports whether that ends a step.
func (s *Strider) Add(x, u []float64) bool {
	la.Axpy(1, x, s.readings)
	la.Axpy(1, u, s.inputs)
	s.ticks++
	if x != nil {
		s.read++
	}
	if s.ticks < s.stride {
		return false
	}
	s.finish()
	return true
}

func (s *Strider) finish() {
	for i, sum := range s.readings {
		s.Reading[i] = sum / float64(s.read)
	}
	for j, sum := range s.inputs {
		s.Input[j] = sum / float64(s.ticks)
	}
	clear(s.readings)
	clear(s.inputs)
	s.ticks = 0
	s.read = 0
}

// Restart ends a step with the newest of some ticks, and returns their steps. All lists are newest
// first, and the results are valid until the next call. A past shorter than a step makes one step.
func (s *Strider) Restart(readings, inputs [][]float64) (stepReadings, stepInputs [][]float64) {
	s.finish()
	s.pastRead.Clear()
	s.pastSent.Clear()
	ticks := len(readings)
	if ticks > s.stride {
		ticks -= ticks % s.stride
	}
	for age := ticks - 1; age >= 0; age-- {
		whole := s.Add(readings[age], inputs[min(age, len(inputs)-1)])
		if !whole && age == 0 {
			s.finish()
		}
		if whole || age == 0 {
			s.pastRead.Push(s.Reading)
			s.pastSent.Push(s.Input)
		}
	}
	return s.pastRead.Rows(), s.pastSent.Rows()
}
