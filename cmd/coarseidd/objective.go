package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

const autoObjective = "auto"

var objectives = []string{autoObjective, plant.LoadsObjective, plant.NoiseObjective}

// objectiveFlags override a problem file's objective.
type objectiveFlags struct {
	*pflag.FlagSet
	objective   string
	sensitivity float64
}

func addObjectiveFlags(cmd *cobra.Command) *objectiveFlags {
	f := &objectiveFlags{FlagSet: cmd.Flags()}
	f.StringVar(&f.objective, "objective", autoObjective, "loads, noise, or auto for the problem's own")
	f.Float64Var(&f.sensitivity, "sensitivity", 0, "the highest peak sensitivity under the objective loads: 1.3 is gentle, 2 is brisk (default: the problem's, or 1.6)")
	choices(cmd, "objective", objectives...)
	return f
}

func (f *objectiveFlags) validate() error {
	if !slices.Contains(objectives, f.objective) {
		return fmt.Errorf("--objective is %q; choose auto, loads or noise", f.objective)
	}
	inRange := f.sensitivity >= plant.MinSensitivity && f.sensitivity <= plant.MaxSensitivity
	if f.Changed("sensitivity") && !inRange {
		return fmt.Errorf("--sensitivity is %g; it must lie between %g and %d", f.sensitivity, plant.MinSensitivity, plant.MaxSensitivity)
	}
	return nil
}

// apply gives the problem the objective that the flags ask for.
func (f *objectiveFlags) apply(p *plant.Problem, o synthesize.Options) error {
	if f.choose(p, o) == plant.NoiseObjective {
		if f.Changed("sensitivity") {
			return errors.New("--sensitivity belongs to the objective loads, and this design has the objective noise; add --objective loads, or remove it")
		}
		p.Loads = nil
		return nil
	}
	if p.Loads == nil {
		p.Loads = &plant.Loads{Sensitivity: plant.DefaultSensitivity}
	}
	if f.Changed("sensitivity") {
		p.Loads.Sensitivity = f.sensitivity
	}
	return nil
}

// choose settles what auto stands for.
func (f *objectiveFlags) choose(p *plant.Problem, o synthesize.Options) string {
	switch {
	case f.objective != autoObjective:
		return f.objective
	case f.Changed("method") || f.Changed("tail") || o.Search:
		return plant.NoiseObjective
	}
	return p.Objective()
}
