package identify

import "github.com/coarseid/coarseid/internal/numeric/la"

// A replay runs la.Lanes trials at once. Each of its vectors has a row of lanes for each entry.

// broadcast writes values down the first rows of every lane.
func broadcast(m []float64, values []float64) {
	for i, v := range values {
		row := (*[la.Lanes]float64)(m[i*la.Lanes:])
		for l := 0; l < len(row)-3; l += 4 {
			row[l], row[l+1], row[l+2], row[l+3] = v, v, v, v
		}
	}
}

// laneGram sums vvᵀ in each lane. It buffers some ticks first, since one long product is faster than many short ones.
type laneGram struct {
	width  int                 // the entries of v
	buffer []float64           // v for the last few ticks
	used   int                 // the number of ticks in the buffer
	sums   [][la.Lanes]float64 // the upper triangle
	lane   la.Mat              // scratch for one lane's sums
}

// newLaneGram fills the buffer with ones, so that a constant entry of v need never be written.
func newLaneGram(width, ticks int) laneGram {
	return laneGram{
		width:  width,
		buffer: la.Fill(ticks*width*la.Lanes, 1),
		sums:   make([][la.Lanes]float64, width*width),
		lane:   la.New(width, width),
	}
}

// next returns the place for this tick's v. Fill it, and then call add.
func (g *laneGram) next() []float64 { return g.buffer[g.used*g.width*la.Lanes:][:g.width*la.Lanes] }

func (g *laneGram) add() {
	g.used++
	if g.used*g.width*la.Lanes == len(g.buffer) {
		g.flush()
	}
}

// flush adds the buffered ticks to the sums, and empties the buffer.
func (g *laneGram) flush() {
	for i := range g.width {
		for j := i; j < g.width; j++ {
			la.LaneDots(&g.sums[i*g.width+j], g.buffer[i*la.Lanes:], g.buffer[j*la.Lanes:], g.width*la.Lanes, g.used)
		}
	}
	g.used = 0
}

// factor returns the Cholesky factor of one lane's sums, after a flush. It is valid until the next call.
func (g *laneGram) factor(lane int) (la.Cholesky, bool) {
	for i := range g.lane.V {
		g.lane.V[i] = g.sums[i][lane]
	}
	return la.CholInPlace(g.lane)
}
