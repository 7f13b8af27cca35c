package report

import (
	"fmt"
	"html"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/summary"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

const hostile = `"><script>`

// design solves a scalar plant whose names and units look like markup. A large epsB is refused.
func design(t *testing.T, q, epsB float64) *Design {
	problem := Must(plant.ReadProblem(strings.NewReader(fmt.Sprintf(
		`{"A":[[1.1]],"B":[[1]],"Q":[[%g]],"R":[[1]],"eps_a":0.05,"eps_b":%g,"period":"1s","sensors":[%q],"actuators":[%q],"units":[%[3]q,%[4]q]}`,
		q, epsB, hostile+"x", hostile+"u"))))
	result := Must(synthesize.Solve(t.Context(), problem, synthesize.Options{Method: synthesize.Static}))
	run := plant.Run{X: plant.Matrix{{0}, {1}, {1.1}, {0.2}}, U: plant.Matrix{{1}, {0}, {-1}}}
	return Describe(result, summary.Subject{Model: &problem.Model, Certificate: result.Certificate}).WithData(summary.Data{Data: plant.Data{Runs: []plant.Run{run}}})
}

func page(t *testing.T, d *Design) string {
	var out strings.Builder
	if err := (Page{Title: hostile, Source: "test", Design: d, Notes: []string{hostile}}).Write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func wantAll(t *testing.T, markup string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(html.UnescapeString(markup), text) {
			t.Errorf("the page lacks %q", text)
		}
	}
}

func TestPageStandsAloneAndKeepsNamesAsText(t *testing.T) {
	d := design(t, 1, 0.05)
	markup := page(t, d)
	wantAll(t, markup, summary.Say(d.summary).Plant...)
	wantAll(t, markup, summary.Say(d.summary).Loop...)
	wantAll(t, markup, "A controller is certified", "A setpoint step of", "A load worth", "Sensitivity, by", "The model against the data", "Small-gain bound")
	for _, banned := range []string{"<script", "src=", "href=", "url(", "@import", "NaN", "Inf", "ZgotmplZ"} {
		if strings.Contains(markup, banned) {
			t.Errorf("the page has %s", banned)
		}
	}
}

func TestRefusalShowsWhatWasLearnt(t *testing.T) {
	d := design(t, 1, 20)
	markup := page(t, d)
	wantAll(t, markup, "Refused", d.result.Reason, "The plant is unstable", "The model against the data")
	if strings.Contains(markup, "Settling time") || strings.Contains(markup, "Small-gain bound") {
		t.Error("a refusal has a controller's figures")
	}
	noModel := Describe(&synthesize.Result{Outcome: synthesize.Infeasible, Reason: "u never moves"}, summary.Subject{})
	wantAll(t, page(t, noModel.WithData(summary.Data{})), "u never moves")
}

func TestProposalSharesThePlotsOfTheCurrentController(t *testing.T) {
	view := View{Current: design(t, 1, 0.05), Proposed: design(t, 0.01, 0.05)}
	c := view.content()
	settling := c.Loops.All[0].Tiles[0]
	if len(c.Plants) != 1 || len(settling.Values) != 2 || settling.Values[1].Role != proposed || settling.Values[0].Text == settling.Values[1].Text {
		t.Fatalf("%d plants, and %+v", len(c.Plants), settling)
	}
	// Their steps differ, so only scaling brings both curves to the one dashed line.
	if a, b := view.Current.plots.Steps[0].Size, view.Proposed.plots.Steps[0].Size; a == b {
		t.Fatalf("both steps are %g", a)
	}
	var ends []float64
	for _, line := range c.Loops.All[0].Figures[0].Charts[0].Lines {
		ends = append(ends, Must(strconv.ParseFloat(line.D[strings.LastIndex(line.D, ",")+1:], 64)))
	}
	if len(ends) != 3 || slices.Max(ends)-slices.Min(ends) > canvas/100 {
		t.Errorf("the lines end at the heights %v", ends)
	}
	if f := Must(view.Render()); strings.Contains(string(f.Lead+f.Detail), "<script") {
		t.Error(f.Lead)
	}
}

func TestMarksStandWhereTheirValuesAreDrawn(t *testing.T) {
	across := timeAxis(600, summary.Format{Of: &synthesize.Summary{}})
	c := newChart("", false, across, []curve{{x: []float64{0, 120, 600}, y: []float64{20, 30, 60}}})
	if !slices.Contains(c.Across, gridLine{"20.00%", "2 min"}) || !slices.Contains(c.Up, gridLine{"71.55%", "30"}) || !strings.Contains(c.Lines[0].D, " 200.0,716 ") {
		t.Errorf("%+v", c)
	}
}

func TestHugeBandIsCutOffAndSaysSo(t *testing.T) {
	x := []float64{0, 1}
	c := newChart("", false, axis{high: 1}, []curve{{x: x, y: x, low: x, high: []float64{0, 1e30}}})
	if !c.Cut || c.Up[len(c.Up)-1].Label != "2" || !strings.Contains(c.Bands[0].D, "1000.0,-1000") {
		t.Errorf("%+v", c)
	}
}

func TestFlatStartOfTheSensitivityIsLeftOut(t *testing.T) {
	s := &summary.Sensitivity{Frequency: []float64{0, 0.001, 0.03, 0.1, 0.5}, Band: summary.Band{Value: []float64{0.8, 0.8, 0.81, 1.2, 1}}}
	if first := firstShown(s); first != 2 {
		t.Errorf("the plot starts at the frequency %g", s.Frequency[first])
	}
}

func TestEveryAxisHasAFewMarksWithinIt(t *testing.T) {
	rng := Rand(1)
	for range Seeds(500) {
		low := rng.NormFloat64() * math.Pow(10, 12*rng.Float64()-6)
		high := low + float64(rng.IntN(3))*math.Pow(10, 12*rng.Float64()-6)
		a := valueAxis(low, high, mostUp)
		outside := func(m mark) bool { return math.Abs(a.share(m.value)-0.5) > 0.5001 }
		if len(a.marks) < 2 || len(a.marks) > mostUp || slices.ContainsFunc(a.marks, outside) || a.marks[0].label == a.marks[1].label {
			t.Fatalf("from %g to %g: %v", low, high, a.marks)
		}
	}
}
