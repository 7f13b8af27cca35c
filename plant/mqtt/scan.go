package mqtt

import (
	"bytes"

	"github.com/coarseid/coarseid/plant"
)

// scanner reads the usual sample, which has only the protocol's keys and only numbers.
// Reflection, run once a tick from a cold cache, would be most of the daemon's latency.
type scanner struct {
	rest []byte
	bad  bool // something unusual was seen
}

// scanSample reports false for anything unusual, which is left to encoding/json.
func scanSample(payload []byte, sensors, actuators int) (s plant.Sample, ok bool) {
	c := scanner{rest: payload, bad: len(payload) > MaxPayload}
	counted := false
	more := c.take("{")
	for more && !c.bad {
		// Each case passes its key only if that key comes next.
		switch {
		case c.take(`"k":`):
			s.K = c.count()
			counted = true
		case c.take(`"x":`):
			s.X = c.list(sensors)
		case c.take(`"u":`):
			s.U = c.list(actuators)
		case c.take(`"d":`):
			s.D = c.disturbances()
		case c.take(`"epoch":`):
			s.Epoch = c.count()
		case c.take(`"boot":`):
			s.Boot = c.number()
		default:
			return s, false
		}
		more = c.take(",")
	}
	c.expect("}")
	return s, counted && len(c.rest) == 0 && !c.bad
}

func (c *scanner) skipSpaces() {
	for len(c.rest) > 0 && c.rest[0] == ' ' {
		c.rest = c.rest[1:]
	}
}

// take passes spaces, and then the word if it comes next. It reports whether the word did.
func (c *scanner) take(word string) bool {
	c.skipSpaces()
	found := len(c.rest) >= len(word) && string(c.rest[:len(word)]) == word
	if found {
		c.rest = c.rest[len(word):]
	}
	return found
}

// expect passes a word that must come next.
func (c *scanner) expect(word string) {
	found := c.take(word)
	if !found {
		c.bad = true
	}
}

// at reports whether the byte at position i is a or b.
func (c *scanner) at(i int, a, b byte) bool {
	return i < len(c.rest) && (c.rest[i] == a || c.rest[i] == b)
}

// digits returns the end of the digits that start at a position. There must be at least one.
func (c *scanner) digits(start int) (end int) {
	end = start
	for end < len(c.rest) && c.rest[end] >= '0' && c.rest[end] <= '9' {
		end++
	}
	if end == start {
		c.bad = true
	}
	return end
}

// number keeps to JSON's grammar, which is stricter than strconv's.
func (c *scanner) number() float64 {
	c.skipSpaces()
	end := 0
	if c.at(end, '-', '-') {
		end++
	}
	if c.at(end, '0', '0') {
		end++
	} else {
		end = c.digits(end)
	}
	if c.at(end, '.', '.') {
		end = c.digits(end + 1)
	}
	if c.at(end, 'e', 'E') {
		end++
		if c.at(end, '+', '-') {
			end++
		}
		end = c.digits(end)
	}
	v, ok := parseNumber(string(c.rest[:end]))
	c.rest = c.rest[end:]
	if !ok {
		c.bad = true
	}
	return v
}

// count reads a whole number.
func (c *scanner) count() int64 {
	v := c.number()
	n, err := count("", &v)
	if err != nil {
		c.bad = true
	}
	return n
}

// list reads exactly n numbers in brackets.
func (c *scanner) list(n int) []float64 {
	values := make([]float64, n)
	c.expect("[")
	for i := range values {
		if i > 0 {
			c.expect(",")
		}
		values[i] = c.number()
	}
	c.expect("]")
	if n == 0 {
		c.bad = true
	}
	return values
}

// disturbances reads a list of any length.
func (c *scanner) disturbances() []float64 {
	list, _, _ := bytes.Cut(c.rest, []byte("]"))
	return c.list(bytes.Count(list, []byte(",")) + 1)
}
