package report

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/synthesize"
)

// The lead stays short on a large plant: what is past these counts is folded.
const leadLoops, leadSentences = 2, 3

// View is the designs that are shown together. Any of them may be nil.
type View struct {
	Current, Proposed, Refused *Design
}

// role tells the controllers of a view apart. It is both a label and a class of the style sheet.
type role string

const current, proposed role = "current", "proposed"

// controller is a certified design in its role.
type controller struct {
	*Design
	role role
}

// content is what the templates get.
type content struct {
	Proposal    bool
	Compared    bool // there are two controllers
	Proofs      []labelledProof
	Loops       folded[loopContent]
	Sensitivity *figure
	Plants      []plantContent
	PIDs        *pidContent // for the last of the controllers
}

type labelledProof struct {
	*proof
	Role role
}

// loopContent is all about one sensor that is held.
type loopContent struct {
	Sensor    string
	Tiles     []tile
	Sentences []loopSentences
	Figures   []figure
}

type loopSentences struct {
	Role role
	Text []string
}

// plantContent is all about one model.
type plantContent struct {
	Title     string
	Sentences folded[string]
	FreeRuns  []figure
	NoData    string
}

// folded is a list whose end is hidden at first.
type folded[T any] struct{ All, Shown, More []T }

func fold[T any](all []T, shown int) folded[T] {
	if len(all) <= shown+1 { // A fold takes about the room of one item.
		shown = len(all)
	}
	return folded[T]{all, all[:shown], all[shown:]}
}

func (v View) content() content {
	all := []controller{{v.Current, current}, {v.Proposed, proposed}}
	controllers := slices.DeleteFunc(all, func(c controller) bool { return c.Design == nil })
	c := content{Proposal: v.Proposed != nil, Compared: len(controllers) > 1, Sensitivity: sensitivityFigure(controllers), Plants: v.plants()}
	var sensors []string
	for _, own := range controllers {
		c.PIDs = own.pids
		c.Proofs = append(c.Proofs, labelledProof{own.proof, own.role})
		for _, figures := range own.summary.Loops {
			if !slices.Contains(sensors, figures.Sensor) {
				sensors = append(sensors, figures.Sensor)
			}
		}
	}
	var loops []loopContent
	for _, sensor := range sensors {
		loops = append(loops, contentOf(loopsOf(controllers, sensor)))
	}
	c.Loops = fold(loops, leadLoops)
	return c
}

// loop is how one controller holds one sensor.
type loop struct {
	controller
	synthesize.LoopSummary
}

func loopsOf(controllers []controller, sensor string) (loops []loop) {
	for _, c := range controllers {
		for _, figures := range c.summary.Loops {
			if figures.Sensor == sensor {
				loops = append(loops, loop{c, figures})
			}
		}
	}
	return loops
}

func contentOf(loops []loop) loopContent {
	c := loopContent{Sensor: loops[0].Sensor, Tiles: tilesOf(loops), Figures: answerFigures(loops)}
	for _, l := range loops {
		alone := *l.summary
		alone.Loops = []synthesize.LoopSummary{l.LoopSummary}
		c.Sentences = append(c.Sentences, loopSentences{l.role, summary.Say(&alone).Loop})
	}
	return c
}

// plants describes each model once. A redesign has the model of the controller before it.
func (v View) plants() (plants []plantContent) {
	for _, own := range []struct {
		design *Design
		title  string
	}{
		{v.Current, "The plant, as learnt for the current controller"},
		{v.Proposed, "The plant, as learnt for the proposal"},
		{v.Refused, "The plant, as learnt before the refusal"},
	} {
		if own.design == nil || own.design.summary == nil {
			continue
		}
		sentences := summary.Say(own.design.summary).Plant
		if !slices.ContainsFunc(plants, func(p plantContent) bool { return slices.Equal(p.Sentences.All, sentences) }) {
			plants = append(plants, plantContent{own.title, fold(sentences, leadSentences), freeRunFigures(own.design), own.design.noData})
		}
	}
	if len(plants) == 1 && v.Current != nil {
		plants[0].Title = "The plant"
	}
	return plants
}
