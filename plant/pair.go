package plant

import (
	"errors"
	"fmt"
	"slices"
)

// Pair holds two inputs that push opposite ways, such as a heater and a cooler, counted from 0.
// Only one of them works at a time, so a problem with pairs has a side for each choice, and a law for each side.
type Pair [2]int

// MaxPairs limits a problem's pairs, since each doubles the laws that must be designed and run.
const MaxPairs = 3

// Sides is the number of ways to choose the working input of every pair. It is 1 without pairs.
func (p *Problem) Sides() int { return 1 << len(p.Pairs) }

// Side returns a shallow copy of the problem, in which each pair begins with the input that works on a side.
// On side 0 that is the first of each. Bit k of the side's number chooses the second of pair k.
func (p *Problem) Side(side int) *Problem {
	turned := *p
	turned.Pairs = slices.Clone(p.Pairs)
	for k, pair := range p.Pairs {
		if side>>k&1 == 1 {
			turned.Pairs[k] = Pair{pair[1], pair[0]}
		}
	}
	return &turned
}

// Idle lists the inputs that do not work on side 0.
func (p *Problem) Idle() []int {
	var idle []int
	for _, pair := range p.Pairs {
		idle = append(idle, pair[1])
	}
	return idle
}

func (p *Problem) validatePairs() error {
	if len(p.Pairs) > MaxPairs {
		return fmt.Errorf("pairs has %d entries, past the limit of %d", len(p.Pairs), MaxPairs)
	}
	var seen []int
	for _, pair := range p.Pairs {
		for _, j := range pair {
			if j < 0 || j >= p.B.Cols() || slices.Contains(seen, j) {
				return fmt.Errorf("pairs is %v; it must count inputs from 0 to %d, each at most once", p.Pairs, p.B.Cols()-1)
			}
			seen = append(seen, j)
		}
	}
	return nil
}

// ValidateSides checks that a law has one for each side of a problem, and that each leaves its idle inputs alone.
func (l *Law) ValidateSides(p *Problem) error {
	if len(l.Sides)+1 != p.Sides() {
		return fmt.Errorf("the law has %d further sides, and the problem's pairs need %d", len(l.Sides), p.Sides()-1)
	}
	for side := range p.Sides() {
		own := l.Side(side)
		if len(own.Sides) > 0 {
			return errors.New("the law of a side cannot have sides of its own")
		}
		if err := own.Validate(len(p.A), p.B.Cols()); err != nil {
			return err
		}
		for _, j := range p.Side(side).Idle() {
			if own.moves(j) {
				return fmt.Errorf("the law of side %d moves input %d, which is idle there; its rows must be zero", side, j)
			}
		}
	}
	return nil
}

// Side returns the law of one side, which shares memory with l.
func (l *Law) Side(side int) *Law {
	if side > 0 {
		return &l.Sides[side-1]
	}
	own := *l
	own.Sides = nil
	return &own
}

func (l *Law) moves(input int) bool {
	for _, m := range slices.Concat([]Matrix{l.K}, l.M, l.PhiU) {
		if len(m) > 0 && slices.ContainsFunc(m[input], func(v float64) bool { return v != 0 }) {
			return true
		}
	}
	return false
}
