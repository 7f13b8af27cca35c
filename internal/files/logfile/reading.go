package logfile

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxUnitBytes is the length of the longest unit that may follow a number in its cell.
const maxUnitBytes = 12

// switchWords are the states of what is either on or off.
var switchWords = map[string]float64{
	"on": 1, "true": 1, "yes": 1, "high": 1, "open": 1, "heating": 1,
	"off": 0, "false": 0, "no": 0, "low": 0, "closed": 0, "idle": 0,
	"cooling": -1,
}

// reading is a cell's value, and how it was written.
type reading struct {
	value    float64
	unit     string
	mark     byte // the decimal mark that it has or implies, or 0
	doubtful bool // the mark may as well separate thousands, as in 1,015
	grouped  bool // it surely has thousands separators
	word     bool // it is one of the switchWords
}

func isReading(cell string) bool {
	_, ok := parseReading(cell)
	return ok
}

// parseReading reads a number, which may have thousands separators and a unit, or a switch's state.
func parseReading(cell string) (r reading, ok bool) {
	r.value, r.mark, ok = number(cell)
	if !ok {
		if len(cell) < maxMissingWord {
			if v, ok := switchWords[strings.ToLower(cell)]; ok {
				return reading{value: v, word: true}, true
			}
		}
		cell, r.unit = cutUnit(cell)
		r.value, r.mark, ok = number(cell)
	}
	if !ok {
		r.value, r.mark, r.grouped = groupedNumber(cell)
		return r, r.grouped
	}
	if n := len(cell); n > 4 && cell[n-4] == r.mark {
		r.doubtful = isFirstGroup(cell[:n-4]) && allDigits(cell[n-3:])
	}
	return r, true
}

// cutUnit splits "40.5 °C". It leaves a cell whole if its end is no unit.
func cutUnit(cell string) (figures, unit string) {
	for i, c := range cell {
		exponent := (c == 'e' || c == 'E') && i+1 < len(cell) && (isDigit(cell[i+1]) || cell[i+1] == '-' || cell[i+1] == '+')
		if exponent || !unicode.IsLetter(c) && !strings.ContainsRune("°%‰℃℉*", c) {
			continue
		}
		unit = cell[i:]
		if len(unit) > maxUnitBytes || c == 'x' || c == 'X' || strings.ContainsAny(unit, "01456789.,;:|=\t") {
			break
		}
		return strings.TrimSpace(cell[:i]), unit
	}
	return cell, ""
}

// groupedNumber reads such as 1,234.5, 1.234.567 and 1'234.
func groupedNumber(cell string) (v float64, mark byte, ok bool) {
	i := strings.IndexAny(cell, ",.' ’\u00a0\u202f\u2009")
	if i < 0 || !isFirstGroup(cell[:i]) {
		return 0, 0, false
	}
	_, size := utf8.DecodeRuneInString(cell[i:])
	separator, figures, rest := cell[i:i+size], cell[:i], cell[i:]
	for strings.HasPrefix(rest, separator) {
		if len(rest) < size+3 || !allDigits(rest[size:size+3]) || len(figures) > maxFigures {
			return 0, 0, false
		}
		figures += rest[size : size+3]
		rest = rest[size+3:]
	}
	if rest != "" && (rest[0] != '.' && rest[0] != ',' || !allDigits(rest[1:])) {
		return 0, 0, false
	}
	v, mark, ok = number(figures + rest)
	switch separator {
	case ",":
		mark = '.'
	case ".":
		mark = ','
	}
	return v, mark, ok
}

// isFirstGroup reports whether these figures could stand before a thousands separator.
func isFirstGroup(s string) bool {
	if s != "" && !isDigit(s[0]) {
		s = strings.TrimLeft(s, "+-−")
	}
	return len(s) <= 3 && allDigits(s) && s[0] != '0'
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func allDigits(s string) bool {
	for i := range len(s) {
		if !isDigit(s[i]) {
			return false
		}
	}
	return s != ""
}
