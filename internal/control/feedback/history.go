package feedback

import "github.com/coarseid/coarseid/internal/numeric/la"

// History keeps the last few values of a signal, without allocating.
type History struct{ rows [][]float64 }

// NewHistory makes room for depth values of the given width.
func NewHistory(depth, width int) History { return History{la.New(depth, width).Rows()[:0]} }

// Push adds a copy of v, dropping the oldest value if there is no room.
func (h *History) Push(v []float64) {
	h.rows = h.rows[:min(len(h.rows)+1, cap(h.rows))]
	oldest := h.rows[len(h.rows)-1]
	copy(h.rows[1:], h.rows)
	copy(oldest, v)
	h.rows[0] = oldest
}

// Clear forgets everything.
func (h *History) Clear() { h.rows = h.rows[:0] }

// Rows lists the values, newest first.
func (h *History) Rows() [][]float64 { return h.rows }

// Ago returns the value from lag pushes before the newest, or nil.
func (h *History) Ago(lag int) []float64 {
	if lag >= len(h.rows) {
		return nil
	}
	return h.rows[lag]
}
