package feedback

import (
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// History keeps the last few values of a signal, without allocating.
type History struct {
	ring        [][]float64 // lists each row twice, so that any window of it is one slice
	head, count int
}

// NewHistory makes room for depth values of the given width.
func NewHistory(depth, width int) History {
	rows := la.New(depth, width).Rows()
	return History{ring: append(rows, rows...)}
}

// Push adds a copy of v, dropping the oldest value if there is no room.
func (h *History) Push(v []float64) {
	depth := len(h.ring) / 2
	if h.head == 0 {
		h.head = depth
	}
	h.head--
	h.count = min(h.count+1, depth)
	copy(h.ring[h.head], v)
}

// Deepen makes room for at least depth values, and keeps those that it has. It allocates only if it must.
func (h *History) Deepen(depth int) {
	if depth <= len(h.ring)/2 {
		return
	}
	deeper := NewHistory(depth, len(h.ring[0]))
	for _, row := range slices.Backward(h.Rows()) {
		deeper.Push(row)
	}
	*h = deeper
}

// Clear forgets everything.
func (h *History) Clear() { h.count = 0 }

// Rows lists the values, newest first.
func (h *History) Rows() [][]float64 { return h.ring[h.head : h.head+h.count] }

// Ago returns the value from lag pushes before the newest, or nil.
func (h *History) Ago(lag int) []float64 {
	if lag >= h.count {
		return nil
	}
	return h.ring[h.head+lag]
}
