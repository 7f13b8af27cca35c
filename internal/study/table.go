package study

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
)

// cell names one figure of an experiment: a quantity, for a method or a plant, at a point.
type cell struct {
	x                int
	quantity, series string
}

type observation struct {
	cell
	value float64
}

// recorder takes one trial's value for a cell. A yes or a no is 1 or 0, so that its mean is a share.
type recorder func(x int, quantity, series string, v float64)

func oneIf(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}

// table holds each cell's values, sorted.
type table struct {
	cells  []cell // by point, and then as first recorded
	values map[cell][]float64
}

func newTable(all []observation) *table {
	t := &table{values: map[cell][]float64{}}
	for _, o := range all {
		if t.values[o.cell] == nil {
			t.cells = append(t.cells, o.cell)
		}
		t.values[o.cell] = append(t.values[o.cell], o.value)
	}
	for _, v := range t.values {
		slices.Sort(v)
	}
	slices.SortStableFunc(t.cells, func(a, b cell) int { return cmp.Compare(a.x, b.x) })
	return t
}

// quantile interpolates between order statistics, which may be infinite.
func (t *table) quantile(c cell, q float64) float64 {
	v := t.values[c]
	if len(v) == 0 {
		return math.NaN()
	}
	whole, part := math.Modf(q * float64(len(v)-1))
	if part == 0 {
		return v[int(whole)]
	}
	return (1-part)*v[int(whole)] + part*v[int(whole)+1]
}

func (t *table) median(c cell) float64 { return t.quantile(c, 0.5) }

// medianAndWorst shows a cell's median and, in brackets, its largest value.
func (t *table) medianAndWorst(c cell) string {
	if len(t.values[c]) == 0 {
		return "not measured"
	}
	return fmt.Sprintf("%.2f (%.2f)", t.median(c), t.quantile(c, 1))
}

func (t *table) mean(c cell) float64 {
	sum := 0.0
	for _, v := range t.values[c] {
		sum += v
	}
	return sum / float64(len(t.values[c]))
}

// count returns the yeses and the trials of a quantity, in all cells.
func (t *table) count(quantity string) (yes, of int) {
	for _, c := range t.cells {
		if c.quantity == quantity {
			n := len(t.values[c])
			yes += int(math.Round(t.mean(c) * float64(n)))
			of += n
		}
	}
	return yes, of
}

// at returns the part of the table at one point.
func (t *table) at(x int) *table {
	cells := slices.DeleteFunc(slices.Clone(t.cells), func(c cell) bool { return c.x != x })
	return &table{cells: cells, values: t.values}
}

// along returns the cells of a quantity and a series, by rising point.
func (t *table) along(quantity, series string) []cell {
	return slices.DeleteFunc(slices.Clone(t.cells), func(c cell) bool { return c.quantity != quantity || c.series != series })
}

func number(v float64) string {
	if math.IsInf(v, 1) {
		return "inf"
	}
	return strconv.FormatFloat(v, 'g', 5, 64)
}

// list shows a value for each of some cells, such as "0.5 at 20, 0.3 at 60".
func list(cells []cell, value func(cell) float64) string {
	parts := make([]string, len(cells))
	for i, c := range cells {
		shown := strings.Replace(fmt.Sprintf("%.3g", value(c)), "+Inf", "inf", 1)
		parts[i] = fmt.Sprintf("%s at %d", shown, c.x)
	}
	return strings.Join(parts, ", ")
}

func (t *table) save(path, variable string) error {
	rows := [][]string{{variable, "quantity", "series", "trials", "q25", "median", "q75", "mean"}}
	for _, c := range t.cells {
		rows = append(rows, []string{strconv.Itoa(c.x), c.quantity, c.series, strconv.Itoa(len(t.values[c])),
			number(t.quantile(c, 0.25)), number(t.median(c)), number(t.quantile(c, 0.75)), number(t.mean(c))})
	}
	return saveCSV(path, rows)
}

func saveCSV(path string, rows [][]string) error {
	var b bytes.Buffer
	if err := csv.NewWriter(&b).WriteAll(rows); err != nil {
		return err
	}
	return os.WriteFile(path, b.Bytes(), 0o644)
}
