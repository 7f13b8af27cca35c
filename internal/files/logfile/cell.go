package logfile

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// missingWords are what loggers write where they have no reading.
var missingWords = []string{"", "nan", "-nan", "+nan", "inf", "-inf", "+inf", "infinity", "-infinity", "na", "n/a", "#n/a",
	"null", "nil", "none", "-", "--", "---", "?", "unavailable", "unknown", "undefined", "ovf"}

const (
	// maxMissingWord is more than the length of any of the missingWords. A longer cell needs no search.
	maxMissingWord = 12
	// maxNumber keeps products of a few values within the range of float64.
	maxNumber = 1e30
	// maxFigures is more than any number up to maxNumber has before its decimal mark.
	maxFigures = 32
	// maxExactFigures is how many figures a float64 holds exactly.
	maxExactFigures = 15
)

func isMissing(cell string) bool {
	return len(cell) < maxMissingWord && slices.Contains(missingWords, strings.ToLower(cell))
}

// number reads a finite number with either decimal mark, and returns the mark, or 0 if it has none.
func number(cell string) (v float64, mark byte, ok bool) {
	v, mark, ok = shortNumber(cell)
	if ok {
		return v, mark, true
	}
	// ParseFloat would accept hexadecimal numbers and underscores.
	if cell == "" || strings.ContainsAny(cell, "xX_") {
		return 0, 0, false
	}
	if rest, typographic := strings.CutPrefix(cell, "−"); typographic {
		cell = "-" + rest
	}
	if i := strings.IndexByte(cell, ','); i > 0 && i < len(cell)-1 {
		cell = cell[:i] + "." + cell[i+1:]
		mark = ','
	} else if strings.IndexByte(cell, '.') >= 0 {
		mark = '.'
	}
	v, err := strconv.ParseFloat(cell, 64)
	return v, mark, err == nil && math.Abs(v) <= maxNumber
}

// shortNumber is a fast way to what ParseFloat gives for such as -40.25: it divides two exact numbers.
func shortNumber(cell string) (v float64, mark byte, ok bool) {
	figures, negative := strings.CutPrefix(cell, "-")
	if figures == "" || len(figures) > maxExactFigures {
		return 0, 0, false
	}
	whole, decimals := int64(0), 0
	for i := range len(figures) {
		switch c := figures[i]; {
		case isDigit(c):
			whole = 10*whole + int64(c-'0')
		case (c == '.' || c == ',') && mark == 0 && i > 0 && i < len(figures)-1:
			mark = c
			decimals = len(figures) - 1 - i
		default:
			return 0, 0, false
		}
	}
	v = float64(whole) / math.Pow10(decimals)
	if negative {
		v = -v
	}
	return v, mark, true
}

func isNumber(cell string) bool {
	_, _, ok := number(cell)
	return ok
}

// isValue reports whether a cell is a number or a timestamp.
func isValue(cell string) bool {
	_, ok := new(timeReader).read(cell)
	return ok
}
