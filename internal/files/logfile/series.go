package logfile

// chunk is the number of values in each piece of a series.
const chunk = 1 << 13

// series is a list of numbers that grows without copying, so a long log needs its memory only once.
type series struct {
	chunks [][]float64
	n      int
}

func (s *series) add(v float64) {
	switch {
	case s.n == 0:
		s.chunks = [][]float64{nil}
	case s.n%chunk == 0:
		s.chunks = append(s.chunks, make([]float64, 0, chunk))
	}
	last := &s.chunks[s.n/chunk]
	*last = append(*last, v)
	s.n++
}

func (s *series) at(i int) float64     { return s.chunks[i/chunk][i%chunk] }
func (s *series) set(i int, v float64) { s.chunks[i/chunk][i%chunk] = v }

func (s *series) reverse() {
	for i, j := 0, s.n-1; i < j; i, j = i+1, j-1 {
		v := s.at(i)
		s.set(i, s.at(j))
		s.set(j, v)
	}
}

// rowSet is a set of rows, with a bit for each.
type rowSet []uint64

func (s *rowSet) add(i int) {
	for len(*s) <= i/64 {
		*s = append(*s, 0)
	}
	(*s)[i/64] |= 1 << (i % 64)
}

func (s rowSet) has(i int) bool { return i/64 < len(s) && s[i/64]&(1<<(i%64)) != 0 }
