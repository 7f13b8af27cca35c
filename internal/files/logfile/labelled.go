package logfile

import (
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxLabels limits the columns that labelled lines may open.
const maxLabels = 500

var (
	colourCode   = lazyRegexp(`\x1b\[[0-9;]*m`)
	klipperStats = lazyRegexp(`^Stats (\d+\.\d+):`)
	klipperLog   = lazyRegexp(`^(Stats \d+\.\d+:|Starting Klippy|===== Config file =====)`)

	// spacedUnits are told from the first word of the next label.
	spacedUnits = strings.Fields("% ° °C °F *C *F C F K degC degF V mV A mA W kW Pa hPa kPa bar rpm RPM Hz s ms mm cm m")
)

// labelledLine is a line such as "09:58:00 -> temp:40.1, heater=55".
type labelledLine struct {
	number         int
	time           string // empty if the line starts with none
	labels, values []string
}

// isLabelled reports whether most of the first lines give readings by name.
func isLabelled(s *source) bool {
	labelled := countIf(s.head, func(l line) bool { return slices.ContainsFunc(parseLabelled(l).values, isReading) })
	return s.has(klipperLog().MatchString) || 2*labelled > countIf(s.head, func(l line) bool { return hasContent(l.text) })
}

func parseLabelled(l line) labelledLine {
	p := labelledLine{number: l.number}
	if isComment(l.text) {
		return p
	}
	rest := strings.ReplaceAll(l.text, "\u00a0", " ")
	if strings.Contains(rest, "\x1b") {
		rest = colourCode().ReplaceAllString(rest, "")
	}
	p.time, rest = cutTime(rest)
	section := "" // as in "extruder: temp=40.1"
	for rest != "" {
		var field string
		field, rest = cutField(rest)
		for i := strings.IndexAny(field, ":="); i >= 0; i = strings.IndexAny(field, ":=") {
			label := strings.TrimLeft(strings.TrimSpace(field[:i]), ">")
			field = strings.TrimSpace(field[i+1:])
			value, after, _ := strings.Cut(field, " ")
			if strings.ContainsAny(value, ":=") {
				section = label + "."
				continue
			}
			field = strings.TrimSpace(after)
			unit, after, _ := strings.Cut(field, " ")
			if slices.Contains(spacedUnits, unit) && strings.IndexAny(after, ":=") != 0 {
				value += " " + unit
				field = after
			}
			if first, _ := utf8.DecodeRuneInString(label); unicode.IsLetter(first) {
				p.labels = append(p.labels, section+label)
				p.values = append(p.values, value)
			}
		}
	}
	return p
}

// cutTime takes a timestamp or a number off a line's start.
func cutTime(l string) (stamp, rest string) {
	if m := klipperStats().FindStringSubmatch(l); m != nil {
		return m[1], l[len(m[0]):]
	}
	end := 0
	for end < len(l) {
		inStamp := end > 0 && isDigit(l[end-1]) && (l[end] == 'T' || l[end] == 'Z')
		if !inStamp && !isDigit(l[end]) && !strings.ContainsRune(":.,;/+->[]| \t", rune(l[end])) {
			break
		}
		end++
	}
	stamp = strings.Trim(l[:end], ":,;->[]| \t")
	if isValue(stamp) {
		return stamp, l[end:]
	}
	return "", l
}

// cutField cuts at the first separator. A comma between digits belongs to a number.
func cutField(s string) (field, rest string) {
	for i := range len(s) {
		inNumber := i > 0 && i+1 < len(s) && isDigit(s[i-1]) && isDigit(s[i+1])
		afterLabel := i > 0 && (s[i-1] == ':' || s[i-1] == '=')
		if s[i] == ';' || s[i] == '|' || s[i] == '\t' && !afterLabel || s[i] == ',' && !inNumber {
			return s[:i], s[i+1:]
		}
	}
	return s, ""
}

// labelled turns labelled lines into a table, with a column for each label of its first lines.
type labelled struct {
	from, to *source
	klipper  bool
	waiting  []labelledLine
	columns  map[string]int
	width    int
	stamped  bool // the first column holds the lines' times
	joins    bool // a row takes lines until a label comes again
}

func fromLabelled(from *source) (*source, error) {
	s := &source{form: "labelled lines", separator: '\t'}
	b := &labelled{from: from, to: s, klipper: from.has(klipperLog().MatchString), columns: map[string]int{}}
	if b.klipper {
		s.form = "Klipper's statistics"
	}
	for len(b.waiting) < sampleLines {
		if err := b.readAhead(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	if len(b.waiting) == 0 {
		return nil, errors.New("this is Klipper's log, but it has no Stats lines; record it while a heater is on")
	}
	s.head = []line{{tabbed(b.chooseColumns()), b.waiting[0].number}}
	return s, s.fill(b.next)
}

// readAhead adds the next labelled line to those that wait.
func (b *labelled) readAhead() error {
	for {
		l, err := b.from.next()
		if err != nil {
			return err
		}
		if !b.klipper || klipperStats().MatchString(l.text) {
			if p := parseLabelled(l); p.labels != nil {
				b.waiting = append(b.waiting, p)
				return nil
			}
		}
		if hasContent(l.text) {
			b.to.skipped++
		}
	}
}

func (b *labelled) chooseColumns() (names []string) {
	b.stamped = 2*countIf(b.waiting, func(p labelledLine) bool { return p.time != "" }) > len(b.waiting)
	b.joins = !b.stamped
	if b.stamped {
		names = []string{"time"}
	}
	for _, p := range b.waiting {
		for _, label := range p.labels {
			if _, known := b.columns[label]; known || len(names) == maxLabels {
				continue
			}
			b.columns[label] = len(names)
			names = append(names, label)
			// The device's own clock is better than the time at which a line came.
			if b.stamped && isTimeName(label) {
				names[0] = "received"
				b.joins = true
			}
		}
	}
	b.width = len(names)
	return names
}

func (b *labelled) next() (line, error) {
	cells := make([]string, b.width)
	number := 0
	for number == 0 || b.joins {
		if len(b.waiting) == 0 {
			if err := b.readAhead(); errors.Is(err, io.EOF) && number > 0 {
				break
			} else if err != nil {
				return line{}, err
			}
		}
		p := b.waiting[0]
		repeats := slices.ContainsFunc(p.labels, func(label string) bool {
			j, known := b.columns[label]
			return known && cells[j] != ""
		})
		if repeats {
			break
		}
		b.waiting = b.waiting[1:]
		if number == 0 {
			number = p.number
			if b.stamped {
				cells[0] = p.time
			}
		}
		for i, label := range p.labels {
			if j, known := b.columns[label]; known {
				cells[j] = p.values[i]
			}
		}
	}
	return line{tabbed(cells), number}, nil
}
