package logfile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/coarseid/coarseid/internal/files/text"
)

// maxSuggestions limits the names that an error message lists.
const maxSuggestions = 40

// header is the row that names the columns, with their units. It may be empty.
type header struct {
	names, units []string
	line         int
}

var (
	withUnit  = lazyRegexp(`^(.*?)\s*[(\[]([^()\[\]]*)[)\]]$`)
	wideSpace = lazyRegexp(`\s*\t\s*|\s{2,}`)
	looseUnit = lazyRegexp(`\s+([(\[])`)
)

// splitUnit splits "T1 (°C)" into its name and its unit.
func splitUnit(name string) (string, string) {
	if m := withUnit().FindStringSubmatch(name); m != nil {
		return m[1], m[2]
	}
	return name, ""
}

// findHeader chooses among the lines above the data: the one that has the most of
// the wanted names, or else the last that is as wide as the data and not a row of units.
func (t *table) findHeader(lines []line, wanted []string) (best header) {
	most, bestIndex := 0, -2
	count := func(h header) int { return countIf(wanted, func(name string) bool { return len(h.matches(name)) > 0 }) }
	for i := max(t.first-sampleLines, 0); i < t.first; i++ {
		h := header{names: t.headerCells(lines[i].text), line: lines[i].number}
		if len(h.names) == 1 { // a title, or all the names in one cell
			apart := header{names: t.namesWithin(h.names[0]), line: h.line}
			if count(apart) > count(h) || best.names == nil && i == t.first-1 && strings.HasPrefix(lines[i].text, `"`) {
				h = apart
			}
		}
		found := count(h)
		justBelowBest := i == bestIndex+1
		tooNarrow := len(h.names) < t.filled && found < max(len(wanted), 1)
		if tooNarrow {
			continue
		}
		switch {
		case found > most, found == most && !justBelowBest:
			best = h
			bestIndex = i
			most = found
		case best.units == nil && looksLikeUnits(h.names):
			best.units = h.names
		}
	}
	return best
}

// looksLikeUnits tells a row of units from one of descriptions, as a historian writes under its tags.
func looksLikeUnits(cells []string) bool {
	const longestUnit = 2 * maxUnitBytes
	label := strings.ToLower(cellAt(cells, 0))
	if strings.HasPrefix(label, "desc") || strings.HasPrefix(label, "comment") {
		return false
	}
	return !slices.ContainsFunc(cells[min(len(cells), 1):], func(cell string) bool {
		return len(cell) > longestUnit || strings.Contains(cell, "_") && !strings.HasPrefix(strings.ToLower(cell), "deg")
	})
}

// headerCells splits a line of names. Among blanks a name may itself hold a space.
func (t *table) headerCells(line string) []string {
	if isComment(line) {
		line = strings.TrimLeft(line, "#%/ \t")
	}
	cells := trimmed(t.split(nil, line))
	if len(cells) <= t.width || t.separator != blanks && t.separator != '\t' {
		return cells
	}
	if other := t.namesWithin(line); other != nil {
		return other
	}
	return cells
}

// namesWithin splits a line of names that has another separator than the rows have. It returns nil if none fits.
func (t *table) namesWithin(line string) []string {
	commas, semicolons := &table{separator: ','}, &table{separator: ';'}
	alternatives := [][]string{
		wideSpace().Split(strings.TrimSpace(line), -1),
		strings.Fields(looseUnit().ReplaceAllString(line, "$1")),
		trimmed(commas.split(nil, line)),
		trimmed(semicolons.split(nil, line)),
	}
	for _, other := range alternatives {
		if len(other) >= t.filled && len(other) <= t.width {
			return other
		}
	}
	return nil
}

// matches lists the columns of that name, by the strictest comparison that finds any.
func (h header) matches(name string) (found []int) {
	for _, same := range []func(cell, name string) bool{sameExactly, sameWithoutUnit, sameLoosely, sameAfterDot} {
		for j, cell := range h.names {
			if cell != "" && same(cell, name) {
				found = append(found, j)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

func sameExactly(cell, name string) bool { return cell == name || cell == asText(name) }

func sameWithoutUnit(cell, name string) bool {
	bare, _ := splitUnit(cell)
	return bare == name
}

func sameLoosely(cell, name string) bool {
	bare, _ := splitUnit(cell)
	return loose(cell) == loose(name) || loose(bare) == loose(name)
}

// sameAfterDot lets temp stand for extruder.temp.
func sameAfterDot(cell, name string) bool {
	return !isNumber(name) && strings.HasSuffix(loose(cell), "."+loose(name))
}

// loose drops a name's spaces and its case.
func loose(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), "")) }

// column finds a column by its header or its number, and returns the name to call it by.
func (h header) column(t *table, name string) (index int, called string, err error) {
	name = strings.TrimSpace(name)
	found := h.matches(name)
	misaligned := len(h.names) < t.filled || t.separator == blanks && len(h.names) > t.width
	switch {
	case len(found) > 1 && h.names[found[0]] != h.names[found[1]] && sameAfterDot(h.names[found[0]], name):
		return 0, "", eitherError(name, h.names[found[0]], h.names[found[1]])
	case len(found) > 1:
		return 0, "", fmt.Errorf("line %d: columns %d and %d are both called %q; give the column's number",
			h.line, found[0]+1, found[1]+1, text.Excerpt(name))
	case len(found) == 1 && misaligned:
		return 0, "", fmt.Errorf("line %d has %d names, but line %d has %d values, so column %d could be either's; "+
			"put commas or tabs between the cells, quote numbers with decimal commas, or give the columns' numbers",
			h.line, len(h.names), t.firstLine, t.filled, min(len(h.names), t.filled)+1)
	case len(found) == 1:
		return found[0], name, nil
	}
	if n, err := strconv.Atoi(name); err == nil {
		return h.numberedColumn(t, n, name)
	}
	if h.names == nil {
		return 0, "", fmt.Errorf("the log has no header, so there is no column %q; give the column's number, from 1 to %d",
			text.Excerpt(name), t.width)
	}
	hint := text.Suggest(name, h.names[:min(len(h.names), maxSuggestions)])
	return 0, "", fmt.Errorf("line %d has no column %q%s", h.line, text.Excerpt(name), hint)
}

// numberedColumn is column for the number n, which the user wrote as written.
func (h header) numberedColumn(t *table, n int, written string) (index int, called string, err error) {
	if n < 1 || n > t.width {
		return 0, "", fmt.Errorf("there is no column %d; the rows have %d, counted from 1", n, t.width)
	}
	named := n <= len(h.names) && len(h.names) <= t.width
	if named && len(h.matches(h.names[n-1])) == 1 {
		return n - 1, text.Printable(h.names[n-1]), nil
	}
	return n - 1, "column " + written, nil
}

func eitherError(name, one, other string) error {
	return fmt.Errorf("%q may be %q or %q; give the whole name", text.Excerpt(name), text.Excerpt(one), text.Excerpt(other))
}

// called returns a column's name, or else its number.
func (h header) called(j int) string {
	return cmp.Or(text.Printable(cellAt(h.names, j)), "column "+strconv.Itoa(j+1))
}

// unit returns a column's unit, from its name or from the row below the names.
func (h header) unit(j int) (unit string) {
	if j < len(h.names) {
		_, unit = splitUnit(h.names[j])
	}
	if j < len(h.units) {
		unit = cmp.Or(unit, strings.Trim(h.units[j], "()[]-"))
	}
	return text.Printable(unit)
}

var timeNames = []string{
	"time", "timestamp", "datetime", "date/time", "date_time", "_time", "date",
	"t", "time_s", "time_ms", "t_s", "t_ms", "seconds", "millis", "elapsed", "k",
}

func isTimeName(name string) bool {
	return header{names: []string{name}}.guess(timeNames, nil, func(int) bool { return true }) == 0
}

// guess returns the first unused column that has one of the names, in their order, or −1.
func (h header) guess(names []string, used []int, fits func(int) bool) int {
	for _, name := range names {
		for j, cell := range h.names {
			bare, _ := splitUnit(cell)
			// A name of one letter must match in case, since T is a temperature.
			same := bare == name || len(name) > 1 && loose(bare) == name
			if same && !slices.Contains(used, j) && fits(j) {
				return j
			}
		}
	}
	return -1
}
