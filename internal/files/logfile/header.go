package logfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/coarseid/coarseid/internal/files/text"
)

// header is the row that names the columns, with their units. It may be empty.
type header struct {
	names, units []string
	line         int
}

var (
	withUnit  = regexp.MustCompile(`^(.*?)\s*[(\[]([^()\[\]]*)[)\]]$`)
	wideSpace = regexp.MustCompile(`\s*\t\s*|\s{2,}`)
	looseUnit = regexp.MustCompile(`\s+([(\[])`)
)

// bare splits "T1 (°C)" into its name and its unit.
func bare(name string) (string, string) {
	if m := withUnit.FindStringSubmatch(name); m != nil {
		return m[1], m[2]
	}
	return name, ""
}

// findHeader chooses among the lines above the data: the one that has the most of
// the wanted names, or else the last that is as wide as the data and not a row of units.
func (t *table) findHeader(lines, wanted []string) (best header) {
	most := 0
	for i := max(t.first-sampleLines, 0); i < t.first; i++ {
		h := header{names: t.headerCells(lines[i]), line: i + 1}
		found := countIf(wanted, func(name string) bool { return len(h.matches(name)) > 0 })
		switch below := best.line == i && i > 0; {
		case len(h.names) < t.filled && found < len(wanted):
		case found > most, found == most && !below:
			best, most = h, found
		case below && best.units == nil:
			best.units = h.names
		}
	}
	return best
}

// headerCells splits a line of names. Among blanks a name may itself hold a space.
func (t *table) headerCells(line string) []string {
	if isComment(line) {
		line = strings.TrimLeft(line, "#%/ \t")
	}
	cells := trimmed(t.split(nil, line))
	if len(cells) > t.width && (t.separator == blanks || t.separator == '\t') {
		for _, other := range [][]string{wideSpace.Split(strings.TrimSpace(line), -1), strings.Fields(looseUnit.ReplaceAllString(line, "$1")),
			trimmed((&table{separator: ','}).split(nil, line))} {
			if len(other) >= t.filled && len(other) <= t.width {
				return other
			}
		}
	}
	return cells
}

// matches lists the columns of that name, by the strictest comparison that finds any.
func (h header) matches(name string) (found []int) {
	for _, same := range []func(cell string) bool{
		func(cell string) bool { return cell == name || cell == asText(name) },
		func(cell string) bool { cell, _ = bare(cell); return cell == name },
		func(cell string) bool {
			plain, _ := bare(cell)
			return loose(cell) == loose(name) || loose(plain) == loose(name)
		},
	} {
		for j, cell := range h.names {
			if cell != "" && same(cell) {
				found = append(found, j)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

func loose(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), "")) }

// column finds a column by its header or its number, and returns the name to call it by.
func (h header) column(t *table, name string) (index int, called string, err error) {
	name = strings.TrimSpace(name)
	found := h.matches(name)
	n, notNumber := strconv.Atoi(name)
	switch {
	case len(found) > 1:
		return 0, "", fmt.Errorf("line %d: columns %d and %d are both called %q; give the column's number", h.line, found[0]+1, found[1]+1, text.Excerpt(name))
	case len(found) == 1 && (len(h.names) < t.filled || t.separator == blanks && len(h.names) > t.width):
		return 0, "", fmt.Errorf("line %d has %d names, but line %d has %d values, so column %d could be either's; put commas or tabs between the cells, quote numbers with decimal commas, or give the columns' numbers",
			h.line, len(h.names), t.first+1, t.filled, min(len(h.names), t.filled)+1)
	case len(found) == 1:
		return found[0], name, nil
	case notNumber == nil && (n < 1 || n > t.width):
		return 0, "", fmt.Errorf("there is no column %d; the rows have %d, counted from 1", n, t.width)
	case notNumber == nil && n <= len(h.names) && len(h.names) <= t.width && len(h.matches(h.names[n-1])) == 1:
		return n - 1, text.Printable(h.names[n-1]), nil
	case notNumber == nil:
		return n - 1, "column " + name, nil
	case h.names == nil:
		return 0, "", fmt.Errorf("the log has no header, so there is no column %q; give the column's number, from 1 to %d", text.Excerpt(name), t.width)
	}
	return 0, "", fmt.Errorf("line %d has no column %q%s", h.line, text.Excerpt(name), text.Suggest(name, h.names[:min(len(h.names), 40)]))
}

// unit returns a column's unit, from its name or from the row below the names.
func (h header) unit(j int) (unit string) {
	if j < len(h.names) {
		_, unit = bare(h.names[j])
	}
	if j < len(h.units) {
		unit = cmp.Or(unit, strings.Trim(h.units[j], "()[]-"))
	}
	return text.Printable(unit)
}

var timeNames = []string{"time", "timestamp", "datetime", "date/time", "date_time", "_time", "date", "t", "time_s", "time_ms", "t_s", "t_ms", "seconds", "millis", "elapsed", "k"}

// guess returns the first unused column that has one of the names, in their order, or −1.
func (h header) guess(names []string, used []int, fits func(int) bool) int {
	for _, name := range names {
		for j, cell := range h.names {
			// T is a temperature.
			if cell, _ = bare(cell); (cell == name || len(name) > 1 && loose(cell) == name) && !slices.Contains(used, j) && fits(j) {
				return j
			}
		}
	}
	return -1
}
