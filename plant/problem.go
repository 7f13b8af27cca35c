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
}

// Validate checks the problem's shapes and values.
func (p *Problem) Validate() error {
	if err := p.Model.Validate(); err != nil {
		return err
	}
	return errors.Join(p.Q.CheckWeight("Q", len(p.A), false), p.R.CheckWeight("R", p.B.Cols(), true))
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
	if file.Format > Format || file.Format < 0 {
		return nil, fmt.Errorf("format is %d, and this release reads format %d; upgrade coarseidd", file.Format, Format)
	}
	if err != nil {
		return nil, err
	}
	return &file.Problem, file.Validate()
}
