package mqtt

import (
	"math"
	"strconv"

	"github.com/coarseid/coarseid/plant"
)

// scanner reads the usual sample, which has only the protocol's keys and only numbers.
// Reflection, run once a tick from a cold cache, would be most of the daemon's latency.
type scanner struct {
	rest []byte
	bad  bool
}

// scanSample reports false for anything unusual, which is left to encoding/json.
func scanSample(payload []byte, sensors, actuators int) (s plant.Sample, ok bool) {
	c, counted := scanner{rest: payload, bad: len(payload) > MaxPayload}, false
	for more := c.take("{"); more && !c.bad; more = c.take(",") {
		switch {
		case c.take(`"k":`):
			s.K, counted = c.count(), true
		case c.take(`"x":`):
			s.X = c.list(sensors)
		case c.take(`"u":`):
			s.U = c.list(actuators)
		case c.take(`"epoch":`):
			s.Epoch = c.count()
		case c.take(`"boot":`):
			s.Boot = c.number()
		default:
			return s, false
		}
	}
	return s, counted && c.take("}") && len(c.rest) == 0 && !c.bad
}

// take passes spaces, and then the word if it comes next.
func (c *scanner) take(word string) bool {
	for len(c.rest) > 0 && c.rest[0] == ' ' {
		c.rest = c.rest[1:]
	}
	found := len(c.rest) >= len(word) && string(c.rest[:len(word)]) == word
	if found {
		c.rest = c.rest[len(word):]
	}
	return found
}

// number keeps to JSON's grammar, which is stricter than strconv's.
func (c *scanner) number() float64 {
	c.take("")
	end := 0
	next := func(a, b byte) bool {
		found := end < len(c.rest) && (c.rest[end] == a || c.rest[end] == b)
		if found {
			end++
		}
		return found
	}
	digits := func() {
		start := end
		for end < len(c.rest) && c.rest[end]-'0' <= 9 {
			end++
		}
		c.bad = c.bad || end == start
	}
	if next('-', '-'); !next('0', '0') {
		digits()
	}
	if next('.', '.') {
		digits()
	}
	if next('e', 'E') {
		next('+', '-')
		digits()
	}
	v, err := strconv.ParseFloat(string(c.rest[:end]), 64)
	c.rest, c.bad = c.rest[end:], c.bad || err != nil || math.Abs(v) > maxReading
	return v
}

func (c *scanner) count() int64 {
	n, err := count("", new(c.number()))
	c.bad = c.bad || err != nil
	return n
}

func (c *scanner) list(n int) []float64 {
	values := make([]float64, n)
	for i, before := 0, "["; i < n; i, before = i+1, "," {
		c.bad = !c.take(before) || c.bad
		values[i] = c.number()
	}
	c.bad = !c.take("]") || n == 0 || c.bad
	return values
}
