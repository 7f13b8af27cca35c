package loop

import (
	"errors"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// redesignKind is the kind of an experiment that has a controller and a recipe, but no data of its own.
const redesignKind = "redesign"

// redesign is an accepted redesign, until its outcome. It is no state: whatever drives goes on meanwhile.
type redesign struct {
	id          string // of the command
	record      Record // for the store, and for the new controller's pool
	data        pool   // all that the new controller takes along
	sensitivity float64

	softens *softening  // nil unless it answers a swing
	swing   safety.Trip // which latches if no controller comes of it
}

func (l *Loop) redesignCommand(c plant.Command) error {
	if err := l.checkNotLatched(); err != nil {
		return err
	}
	if err := l.checkNothingInProgress(); err != nil {
		return err
	}
	sensitivity, err := l.sensitivityFor(c)
	if err != nil {
		return err
	}
	source := l.redesignSource()
	if err := l.checkSource(source); err != nil {
		return err
	}
	l.schedule.onStart = false
	l.beginRedesign(c.ID, source, sensitivity)
	l.emit(Event{Event: "accepted", Cmd: c.Cmd, ID: c.ID, Sensitivity: sensitivity,
		Reason: fmt.Sprintf("it designs from %d stored samples", source.fitted().transitions())})
	return nil
}

// source is stored data, and how they were solved.
type source struct {
	data   pool
	recipe *Recipe
	seed   uint64
}

func (s source) fitted() pool {
	return s.data.only(func(r Record) bool { return slices.Contains(s.recipe.Data, r.Number) })
}

// checkSource returns why nothing can be designed from a source.
func (l *Loop) checkSource(s source) error {
	switch {
	case s.fitted().transitions() == 0:
		return errors.New("there are no stored data to design from; send identify")
	case s.recipe.Stride%l.cfg.CycleTicks() != 0:
		return fmt.Errorf("the stored data have steps of %d tick(s), and the relays' cycles take %d; send identify", s.recipe.Stride, l.cfg.CycleTicks())
	}
	return nil
}

// beginRedesign hands a source to the solver.
func (l *Loop) beginRedesign(id string, s source, sensitivity float64) {
	record := Record{Number: l.nextExperiment, Kind: redesignKind, Seed: s.seed, Recipe: s.recipe}
	record.InputDelay = s.data[len(s.data)-1].InputDelay
	l.nextExperiment++
	l.redesign = &redesign{id: id, record: record, data: s.data, sensitivity: sensitivity}

	job := l.newJob(record.Number, s.fitted(), s.recipe, s.seed)
	job.job.Sensitivity = sensitivity
	if job.job.Patience != nil {
		job.job.Patience.Ended = true
	}
	l.effects.Job = job
	l.effects.Cancel = false
}

// latestDesign returns the proposed controller, or else the current one, or nil.
func (l *Loop) latestDesign() *deployment {
	if l.proposal != nil {
		return l.proposal.deployment
	}
	return l.current
}

// redesignSource returns the data of the design that a redesign replaces, and how they were solved.
func (l *Loop) redesignSource() source {
	switch d := l.latestDesign(); {
	case len(l.spare) > 0:
		recipe, seed := l.recipeOf(l.spare, l.spare[len(l.spare)-1].Number, 0)
		return source{l.spare.measured(), recipe, seed}
	case d != nil:
		return l.sourceOf(d)
	}
	return source{recipe: &Recipe{}}
}

func (l *Loop) sourceOf(d *deployment) source {
	recipe, seed := l.recipeOf(d.data, d.Experiment, max(d.policy.Model.Stride, 1))
	return source{d.data.measured(), recipe, seed}
}

// keepSpare keeps data that gave no controller for a redesign, unless a controller that can be trusted has its own.
func (l *Loop) keepSpare(data pool) {
	if d := l.latestDesign(); d == nil || l.sharesDrift(d) {
		l.spare = data
	}
}

// redesigned takes the solver's answer. design is nil unless the report is certified.
func (l *Loop) redesigned(report *tune.Report, design *Design) {
	r := l.redesign
	r.record.Report = report
	if r.softens != nil {
		l.endSoftening(design, refusal(report))
		return
	}
	if design == nil {
		l.endRedesign(refusal(report))
		return
	}
	d := l.newDeployment(design, r.data.with(r.record), r.sensitivity)
	replaced := l.latestDesign()
	// Spare data are from after any drift. Otherwise the data are those of the replaced design.
	d.drifted = len(l.spare) == 0 && replaced.drifted
	startsLoop := l.proposal != nil && l.proposal.startsLoop
	note := littleChange(replaced.operators(), d)
	var event Event
	if l.cfg.Synthesize.Review {
		event = l.propose(d, startsLoop)
	} else {
		event = d.compare(replaced, l.swapIn(d, startsLoop))
	}
	event.Advice = joinNotes(note, event.Advice)
	l.endRedesign(event)
}

// endRedesign stores the redesign, and publishes its outcome.
func (l *Loop) endRedesign(event Event) {
	r := l.redesign
	l.redesign = nil
	r.record.Outcome = event.Event
	r.record.Reason = event.Reason
	l.effects.archive(r.record)
	event.ID = r.id
	event.Cmd = redesignKind
	event.Experiment = r.record.Number
	l.emit(event)
}
