package plant

import (
	"errors"
	"fmt"
	"io"

	"github.com/coarseid/coarseid/internal/files/text"
)

// Problem asks for the least average of xᵀQx + uᵀRu on the model, from a
// controller that stabilises every plant in its set.
type Problem struct {
	Model
	Q Matrix `json:"Q"`
	R Matrix `json:"R"`

	// Loads, if not nil, replaces that objective.
	Loads *Loads `json:"loads,omitempty"`
	// Pairs lists the inputs of which only one works at a time.
	Pairs []Pair `json:"pairs,omitempty"`
}

// The objectives, as configs and files name them.
const (
	LoadsObjective = "loads"
	NoiseObjective = "noise"
)

// Objective names what the problem asks for.
func (p *Problem) Objective() string {
	if p.Loads != nil {
		return LoadsObjective
	}
	return NoiseObjective
}

// FileFormat is the version of a file that holds the problem.
func (p *Problem) FileFormat() int {
	if p.Loads != nil || len(p.Filters) > 0 || p.Stride > 1 || len(p.Pairs) > 0 || p.Disturbances != nil {
		return NewestFormat
	}
	return Format
}

// Validate checks the problem's shapes and values.
func (p *Problem) Validate() error {
	if err := p.Model.Validate(); err != nil {
		return err
	}
	if p.Loads != nil {
		if err := p.Loads.validate(&p.Model); err != nil {
			return fmt.Errorf("loads: %w", err)
		}
	}
	return errors.Join(p.validatePairs(), p.Q.CheckWeight("Q", len(p.A), false), p.R.CheckWeight("R", p.B.Cols(), true))
}

const maxProblemBytes = 16 << 20

// ReadProblem reads and validates a problem file. An unknown key is an error,
// since a misspelt eps_a would otherwise certify against no uncertainty at all.
func ReadProblem(r io.Reader) (*Problem, error) {
	data, err := text.ReadAll(r, maxProblemBytes)
	if err != nil {
		return nil, err
	}
	var file struct {
		Format int `json:"format"`
		Problem
		Name        any `json:"name"`
		Comment     any `json:"comment"`
		Diagnostics any `json:"diagnostics"`
	}
	err = text.DecodeObject(data, &file)
	// A newer format explains any other error, so it is reported first.
	if file.Format > NewestFormat || file.Format < 0 {
		return nil, fmt.Errorf("format is %d, and this release reads format %d; upgrade coarseidd", file.Format, NewestFormat)
	}
	if err != nil {
		return nil, err
	}
	return &file.Problem, file.Validate()
}
