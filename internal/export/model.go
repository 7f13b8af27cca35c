package export

import (
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/pid"
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// modelFile is x⁺ = Ax + B(u − u0), y = y0 + Cx + D(u − u0).
type modelFile struct {
	A         plant.Matrix `json:"A"`
	B         plant.Matrix `json:"B"`
	C         plant.Matrix `json:"C"`
	D         plant.Matrix `json:"D"`
	Step      float64      `json:"dt"`
	Sensors   []string     `json:"sensors"`
	Actuators []string     `json:"actuators"`
	Units     []string     `json:"units,omitempty"`
	Y0        []float64    `json:"y0"`
	U0        []float64    `json:"u0"`
}

// model writes the model that fits the data best, without the controller's integrators.
func (s Source) model() (*Output, error) {
	subject, _ := summary.SubjectOf(s.Result, nil, nil)
	model, out := subject.Model, &Output{}
	shape, theta := feedback.Untracked(model)
	m, n := shape.Sensors, shape.States()
	ab, rest := shape.Lift(theta), feedback.Resting(shape, model.X0, model.U0)
	file := modelFile{
		A:       ab.CopyCols(0, n).Rows(),
		B:       ab.CopyCols(n, ab.C).Rows(),
		C:       la.Eye(n).ViewRows(0, m).Rows(),
		D:       la.New(m, shape.Inputs).Rows(),
		Step:    pid.Step(model),
		Sensors: pid.SensorNames(model),
		Units:   model.Units,
		Y0:      rest[:m],
		U0:      rest[n:],
	}
	for _, a := range pid.Actuators(&plant.Problem{Model: *model}) {
		file.Actuators = append(file.Actuators, a.Name)
	}
	if model.Period == 0 {
		file.Step = float64(max(model.Stride, 1))
		out.Warnings = append(out.Warnings, "the model has no period, so dt is in ticks")
	}
	if model.Disturbances != nil {
		out.Notes = append(out.Notes, "the measured disturbances are left out")
	}
	var err error
	out.Text, err = text.EncodeObject(file)
	return out, err
}
