package logfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/internal/files/text"
)

// maxLongSignals limits the names that a long table may have.
const maxLongSignals = 10_000

// The headers of a long table's columns, the likeliest first.
var (
	longNames = []string{"_field", "entity_id", "topic", "tagname", "tag", "signal", "sensor", "variable", "metric",
		"series", "channel", "field", "item", "key", "name", "_measurement"}
	longValues = []string{"_value", "state", "value", "val", "reading", "payload"}
	longTimes  = slices.Concat([]string{"_time", "last_changed", "last_updated", "last_updated_ts", "ts"}, timeNames)
	longUnits  = []string{"unit", "units", "unit_of_measurement"}

	// tagNames head a column that tells series of one name apart.
	tagNames = []string{"tags", "tag_set"}

	// influxOwn are the columns of InfluxDB that are no tags.
	influxOwn = []string{"", "result", "table", "_start", "_stop", "_time", "_value", "_field", "_measurement"}
)

// longTable reads a table with a row for each report: a time, a signal's name and its value.
type longTable struct {
	table
	request request
	source  *source

	nameColumns      []int
	value, unitIndex int // the value's is −1 if there are only attributes
	attributes       []attribute
	bySource         bool // its rows are of entities or tags, which a plain table would pool
	clock            clock
	notation         notation

	byName  map[string]*longSignal
	signals []*longSignal // as they first came
}

// attribute is a further column, which holds a signal of its own for each name.
type attribute struct {
	index int
	name  string
}

type longSignal struct {
	column
	name, statedUnit string
	wanted, numeric  bool
	isAttribute      bool
	rows             []int32 // of its times in the clock
	spoilt           error   // matters only if the signal is chosen
}

// findLong returns nil unless the source starts like a long table.
func findLong(s *source, q request) *longTable {
	for i, l := range s.head {
		for _, separator := range separators {
			t := longTable{table: table{separator: separator}, request: q, source: s}
			if isComment(l.text) || !t.takeHeader(t.split(nil, l.text)) {
				continue
			}
			named := func(row line) bool {
				cells := t.split(nil, row.text)
				return slices.ContainsFunc(t.nameColumns, func(j int) bool { return !isMissing(cellAt(cells, j)) && !isNumber(cellAt(cells, j)) })
			}
			if slices.ContainsFunc(s.head[i+1:], named) {
				s.at = i + 1
				t.clock.line = l.number + 1
				t.notation.separator = separator
				t.byName = map[string]*longSignal{}
				return &t
			}
		}
	}
	return nil
}

// takeHeader adopts a row as the header, if it is one. InfluxDB writes another for each kind of value.
func (t *longTable) takeHeader(cells []string) bool {
	if len(cells) < 3 || slices.ContainsFunc(cells, isNumber) {
		return false
	}
	h := header{names: cells}
	var joined header // "Entity ID" is entity_id
	for _, cell := range cells {
		bare, _ := splitUnit(cell)
		joined.names = append(joined.names, strings.ReplaceAll(bare, " ", "_"))
	}
	find := func(names []string) int {
		always := func(int) bool { return true }
		if j := h.guess(names, nil, always); j >= 0 {
			return j
		}
		return joined.guess(names, nil, always)
	}
	value, tags := find(longValues), find(tagNames)
	if value < 0 && tags < 0 {
		return false
	}
	name, time := find(longNames), find(longTimes)
	if given := h.matches(t.request.Time); len(given) == 1 {
		time = given[0]
	}
	if name < 0 || time < 0 {
		return false
	}
	t.value, t.unitIndex = value, find(longUnits)
	t.clock.index, t.clock.name, t.clock.statedUnit = time, h.called(time), h.unit(time)
	t.nameColumns = nil
	if cells[name] == "_field" { // the measurement and the tags tell fields of one name apart
		t.nameColumns = h.matches("_measurement")
		for j, cell := range cells {
			if !slices.Contains(influxOwn, cell) && j != time {
				t.nameColumns = append(t.nameColumns, j)
			}
		}
	}
	t.nameColumns = append(t.nameColumns, name)
	if tags >= 0 && !slices.Contains(t.nameColumns, tags) {
		t.nameColumns = append(t.nameColumns, tags)
	}
	t.bySource = tags >= 0 || name == find([]string{"entity_id"})
	t.attributes = nil
	for j, cell := range joined.names {
		own := slices.Contains(t.nameColumns, j) || j == value || j == time || j == t.unitIndex
		if t.bySource && !own && cell != "" && !slices.Contains(longTimes, strings.ToLower(cell)) {
			t.attributes = append(t.attributes, attribute{j, strings.Clone(cell)})
		}
	}
	return true
}

// answersTo reports whether each part of a wanted name is a part of the signal's: temp and oven.temp fit oven.lab.temp.
func answersTo(signal, name string) bool {
	parts := func(s string) []string {
		return strings.FieldsFunc(loose(s), func(c rune) bool { return strings.ContainsRune("./,", c) })
	}
	has := parts(signal)
	return !slices.ContainsFunc(parts(name), func(part string) bool { return !slices.Contains(has, part) })
}

func (t *longTable) readRows() (skipped int, err error) {
	var cells, parts []string
	err = t.source.each(func(l line) error {
		if !hasContent(l.text) {
			return nil
		}
		cells = t.split(cells[:0], l.text)
		stamp := cellAt(cells, t.clock.index)
		if (stamp == "" || !isDigit(stamp[0])) && t.takeHeader(cells) {
			return nil
		}
		if len(cells) <= max(t.value, t.clock.index, slices.Max(t.nameColumns)) {
			skipped++
			return nil
		}
		parts = parts[:0]
		for _, j := range t.nameColumns {
			if cells[j] != "" {
				parts = append(parts, cells[j])
			}
		}
		return t.readRow(strings.Join(parts, "."), cells, l.number)
	})
	return skipped, err
}

// readRow reads a row's value, and each attribute that its name has had.
func (t *longTable) readRow(name string, cells []string, number int) error {
	for _, a := range t.attributes {
		if own := name + "." + a.name; !isMissing(cellAt(cells, a.index)) || t.byName[own] != nil {
			if err := t.readReport(own, a.index, cells, number); err != nil {
				return err
			}
		}
	}
	if t.value < 0 {
		return nil
	}
	return t.readReport(name, t.value, cells, number)
}

func (t *longTable) readReport(name string, index int, cells []string, number int) error {
	s := t.byName[name]
	if s == nil {
		if len(t.signals) == maxLongSignals {
			return fmt.Errorf("line %d: the table has more than %d signals; export those that you need", number, maxLongSignals)
		}
		s = &longSignal{name: strings.Clone(text.Printable(name)), isAttribute: index != t.value}
		if !s.isAttribute {
			s.statedUnit = strings.Clone(cellAt(cells, t.unitIndex))
		}
		s.wanted = slices.ContainsFunc(t.request.wanted, func(wanted string) bool { return answersTo(name, wanted) })
		t.byName[strings.Clone(name)] = s
		t.signals = append(t.signals, s)
	}
	s.numeric = s.numeric || isReading(cellAt(cells, index))
	if s.wanted && s.spoilt == nil {
		s.spoilt = s.read(place{number, index + 1, cellAt(cells, index)}, &t.notation)
		s.rows = append(s.rows, int32(t.clock.n))
		return t.clock.readTime(place{number, t.clock.index + 1, cells[t.clock.index]})
	}
	return nil
}

func (t *longTable) names() (names []string) {
	for _, s := range t.signals {
		if s.numeric {
			names = append(names, s.name)
		}
	}
	return names
}

func (t *longTable) list() (*Contents, error) {
	_, err := t.readRows()
	return &Contents{Form: "long " + t.source.form, TimeColumn: t.clock.name, Signals: t.names()}, err
}

// find returns the one signal that a name means.
func (t *longTable) find(name string) (*longSignal, error) {
	if s := t.byName[name]; s != nil {
		return s, nil
	}
	var found []*longSignal
	for _, s := range t.signals {
		if s.numeric && s.wanted && answersTo(s.name, name) {
			found = append(found, s)
		}
	}
	// An entity's name alone means its own value, and not its attributes.
	if own := slices.DeleteFunc(slices.Clone(found), func(s *longSignal) bool { return s.isAttribute }); len(own) > 0 {
		found = own
	}
	switch len(found) {
	case 0:
		names := t.names()
		return nil, fmt.Errorf("this is a long table, with a row for each report, and it has no signal %q%s",
			text.Excerpt(name), text.Suggest(name, names[:min(len(names), maxSuggestions)]))
	case 1:
		return found[0], nil
	}
	return nil, eitherError(name, found[0].name, found[1].name)
}

func (t *longTable) read(log *Log) (rows *frame, err error) {
	if t.request.Time == NoColumn || t.request.Rollout != "" {
		return nil, fmt.Errorf("this is a long table, whose signals only the column %s can join; leave out --time none and --rollout", t.clock.name)
	}
	log.Skipped, err = t.readRows()
	if err != nil {
		return nil, err
	}
	log.Form = "long " + t.source.form
	log.TimeColumn = t.clock.name
	if err := t.clock.settleMarks(t.notation, log); err != nil {
		return nil, err
	}
	var chosen []*longSignal
	var signals []reports
	for _, name := range t.request.wanted {
		s, err := t.find(strings.TrimSpace(name))
		if err != nil {
			return nil, err
		}
		if slices.Contains(chosen, s) {
			return nil, fmt.Errorf("%q is named twice; each signal is one sensor or one actuator", text.Excerpt(s.name))
		}
		if err := cmp.Or(s.spoilt, s.settle(s.name, &t.notation, log)); err != nil {
			return nil, err
		}
		chosen = append(chosen, s)
		log.Names = append(log.Names, text.Printable(strings.TrimSpace(name)))
		log.Units = append(log.Units, text.Printable(cmp.Or(s.statedUnit, s.unit)))
		all := make(reports, 0, len(s.rows))
		for i, row := range s.rows {
			if at := t.clock.at(int(row)); !math.IsNaN(at) {
				all = append(all, report{at, s.at(i)})
			}
		}
		signals = append(signals, all)
	}
	return align(signals, &t.clock, t.request, log)
}
