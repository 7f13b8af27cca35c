// Package report draws designs as HTML: their figures, their sentences and their plots.
// The dashboard shows its fragments, and fit and synth write them as a page that stands alone.
//
// Nothing here needs a script. Users' names and units reach the markup only through html/template, so they stay text.
package report

import (
	"embed"
	"html/template"
	"io"
	"strings"

	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/synthesize"
)

// Style is the style sheet of the fragments, with the colours and the panels that the dashboard shares.
//
//go:embed report.css
var Style string

//go:embed *.html
var files embed.FS

var templates = template.Must(template.ParseFS(files, "*.html"))

// Design is a result with its curves. It does not change once it is made.
type Design struct {
	result   *synthesize.Result
	subject  summary.Subject
	summary  *synthesize.Summary // nil if the data gave no model
	plots    summary.Plots
	freeRuns []summary.FreeRun
	proof    *proof // nil after a refusal
	pids     *pidContent
	noData   string // why there is no free run
}

// Describe works out all that needs no data. It takes up to a few seconds. The subject's model may be nil.
func Describe(result *synthesize.Result, subject summary.Subject) *Design {
	d := &Design{result: result, subject: subject, summary: result.Summary, proof: proofOf(result)}
	if subject.Model == nil {
		return d
	}
	if d.summary == nil {
		d.summary = subject.Summarize()
	}
	d.plots = *subject.Plot(d.summary)
	d.pids = d.pidsOf()
	return d
}

// WithData returns the design with its model's free run on some data.
func (d Design) WithData(data summary.Data) *Design {
	if d.subject.Model != nil {
		d.freeRuns = d.subject.FreeRuns(d.summary, data)
	}
	return &d
}

// WithoutData returns the design with a sentence in place of the free run.
func (d Design) WithoutData(why string) *Design {
	d.noData = why
	return &d
}

func (d *Design) format() summary.Format { return summary.Format{Of: d.summary} }

// Fragments are the two parts of a view, as HTML.
type Fragments struct {
	Lead   template.HTML `json:"lead"`   // the figures, and what was learnt
	Detail template.HTML `json:"detail"` // the plots, and the certificate
}

// Render draws a view.
func (v View) Render() (Fragments, error) {
	c := v.content()
	lead, err := render("lead.html", c)
	if err != nil {
		return Fragments{}, err
	}
	detail, err := render("detail.html", c)
	return Fragments{lead, detail}, err
}

func render(name string, c content) (template.HTML, error) {
	var out strings.Builder
	err := templates.ExecuteTemplate(&out, name, c)
	return template.HTML(strings.TrimSpace(out.String())), err
}

// Page is the report on one design.
type Page struct {
	Title  string // what was read
	Source string // the program that wrote it
	Design *Design
	Notes  []string
}

// Write writes the page. It loads nothing, from the network or from a file.
func (p Page) Write(w io.Writer) error {
	result, view := p.Design.result, View{Current: p.Design}
	if result.Certificate == nil {
		view = View{Refused: p.Design}
	}
	fragments, err := view.Render()
	if err != nil {
		return err
	}
	return templates.ExecuteTemplate(w, "page.html", struct {
		Page
		Fragments
		Result *synthesize.Result
		Style  template.CSS
	}{p, fragments, result, template.CSS(Style)})
}
