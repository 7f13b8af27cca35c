package synthesize

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// Outcome says how a solve ended. Its zero value is not success.
type Outcome string

// The outcomes.
const (
	Certified  Outcome = "certified"
	Infeasible Outcome = "infeasible" // no such controller exists
	Failed     Outcome = "failed"     // the numerics gave up, or time ran out
)

// Result is a certified controller, or the reason why there is none.
// As JSON it is a controller file.
type Result struct {
	Outcome        Outcome
	Reason, Advice string
	Options        Options             // with the defaults filled in
	BestLevel      float64             // when infeasible: the least gain of any controller, or 0 if unknown
	Certificate    *safety.Certificate // nil unless certified
	Margins        *Margins            // likewise

	// AboutExperiment says that a refusal's Advice is on how to run an experiment, and so does not fit a log. No file holds it.
	AboutExperiment bool

	// Summary and BestModel are there where the result comes from data, and Solve leaves them nil.
	// BestModel fits those data best. It is nil where the certificate's own model does.
	Summary   *Summary
	BestModel *plant.Model
}

type controllerFile struct {
	Format    int     `json:"format"`
	Outcome   Outcome `json:"outcome"`
	Reason    string  `json:"reason"`
	Advice    string  `json:"advice,omitempty"`
	BestLevel float64 `json:"best_level,omitempty"`
	ID        string  `json:"id,omitempty"`
	Method    Method  `json:"method"`
	Tail      Tail    `json:"tail,omitempty"`
	Length    int     `json:"length,omitempty"`
	Gamma     any     `json:"gamma,omitempty"`

	Gain        *float64 `json:"gain,omitempty"`
	NominalCost *float64 `json:"nominal_cost,omitempty"`
	CostBound   *float64 `json:"cost_bound,omitempty"`

	Objective string   `json:"objective,omitempty"`
	Margins   *Margins `json:"margins,omitempty"`
	Summary   *Summary `json:"summary,omitempty"`

	plant.Layout
	plant.Law
	Problem   *plant.Problem `json:"problem,omitempty"`
	BestModel *plant.Model   `json:"best_model,omitempty"`
}

// MarshalJSON writes the controller file.
func (r Result) MarshalJSON() ([]byte, error) {
	var f struct {
		controllerFile
		Realization plant.Realization `json:"realization,omitzero"`
	}
	f.controllerFile = controllerFile{
		Format:    plant.Format,
		Outcome:   r.Outcome,
		Reason:    r.Reason,
		Advice:    r.Advice,
		BestLevel: r.BestLevel,
		Method:    r.Options.Method,
		Gamma:     r.Options.Gamma,
		Summary:   r.Summary,
		BestModel: r.BestModel,
	}
	if r.Options.Search {
		f.Gamma = "search"
	}
	if f.Method == FIR {
		f.Tail = r.Options.Tail
		f.Length = r.Options.Length
	}
	if c := r.Certificate; c.ID() != "" {
		f.ID = c.ID()
		f.Gain = new(c.Gain())
		f.NominalCost = new(c.NominalCost())
		f.CostBound = new(c.CostBound())
		f.Problem = c.Problem()
		f.Law = *c.Law()
		f.Realization = c.Realization()
		f.Layout = unfiltered(f.Problem)
		f.Format = f.Problem.FileFormat()
		f.Margins = r.Margins
		f.Objective = f.Problem.Objective()
	}
	return json.Marshal(f)
}

// unfiltered returns the layout of the x that the realization takes.
func unfiltered(p *plant.Problem) plant.Layout {
	shape, l := feedback.LayoutOf(&p.Model), p.Layout
	l.Filters = nil
	if len(l.X0) > 0 {
		l.X0 = slices.Delete(slices.Clone(l.X0), shape.FirstFilter(), shape.FirstIntegrator())
	}
	if len(l.States) > 0 {
		l.States = slices.Delete(slices.Clone(l.States), shape.FirstFilter(), shape.FirstIntegrator())
	}
	return l
}

// UnmarshalJSON is Load without a deadline.
func (r *Result) UnmarshalJSON(data []byte) error {
	loaded, err := Load(context.Background(), data)
	if err == nil {
		*r = *loaded
	}
	return err
}

// Load reads a controller file. It believes none of the file's figures but the
// summary's: a controller is certified afresh, from its law and its problem.
func Load(ctx context.Context, data []byte) (*Result, error) {
	var f struct {
		controllerFile
		// These two hide the file's own fields, so that an error in them is not the whole file's.
		Summary   json.RawMessage `json:"summary"`
		BestModel json.RawMessage `json:"best_model"`
	}
	if err := json.Unmarshal(data, &f); err != nil {
		return nil, err
	}
	if f.Format < plant.Format || f.Format > plant.NewestFormat {
		return nil, fmt.Errorf("format is %d, and this release reads up to format %d", f.Format, plant.NewestFormat)
	}
	gamma, _ := f.Gamma.(float64)
	options := Options{Method: f.Method, Tail: f.Tail, Length: f.Length, Gamma: gamma, Search: f.Gamma == "search"}
	r := &Result{Outcome: f.Outcome, Reason: f.Reason, Advice: f.Advice, BestLevel: f.BestLevel, Options: options.filled()}
	r.Summary, r.BestModel = readDescription(f.Summary, f.BestModel, f.Problem)
	if f.Outcome == Infeasible || f.Outcome == Failed {
		return r, nil
	}
	if f.Outcome != Certified || f.Problem == nil {
		return nil, errors.New("this is not a controller file: it lacks an outcome or its problem")
	}
	var err error
	r.Certificate, err = safety.Certify(ctx, f.Problem, &f.Law)
	if err != nil {
		return nil, err
	}
	if r.Certificate.ID() != f.ID {
		return nil, errors.New("the law or the problem has changed since the id was given")
	}
	r.Margins = marginsOf(r.Certificate)
	return r, nil
}

// readDescription reads a file's summary and best model, either of which may be absent.
// They are for people alone, so if one is damaged both are dropped, and that costs no controller.
func readDescription(summaryJSON, modelJSON []byte, p *plant.Problem) (summary *Summary, best *plant.Model) {
	decodes := func(data []byte, v any) bool { return data == nil || json.Unmarshal(data, v) == nil }
	whole := decodes(summaryJSON, &summary) && decodes(modelJSON, &best)
	if !whole || best != nil && !describes(best, p) {
		return nil, nil
	}
	return summary, best
}

// describes reports whether a model is valid, and has the signals of a problem. That may be nil.
func describes(model *plant.Model, p *plant.Problem) bool {
	if model.Validate() != nil {
		return false
	}
	return p == nil || feedback.LayoutOf(model).Sensors == feedback.LayoutOf(&p.Model).Sensors && model.B.Cols() == p.B.Cols()
}
