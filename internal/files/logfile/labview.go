package logfile

import (
	"slices"
	"strconv"
	"strings"
)

// labVIEW turns a measurement file (.lvm) into a table. Its headers give
// the units, and the time where the rows leave it out.
type labVIEW struct {
	table
	from         *source
	units        []string
	start, step  float64
	rows         int // since the segment's start
	inData       bool
	waitingUnits *line
}

func fromLabVIEW(from *source) (*source, error) {
	v := &labVIEW{from: from, table: table{separator: '\t'}}
	if from.has(func(l string) bool { return strings.HasPrefix(l, "Separator,") }) {
		v.separator = ','
	}
	s := &source{form: "LabVIEW measurement", separator: '\t'}
	return s, s.fill(v.next)
}

func (v *labVIEW) next() (line, error) {
	if units := v.waitingUnits; units != nil {
		v.waitingUnits = nil
		return *units, nil
	}
	for {
		l, err := v.from.next()
		if err != nil {
			return l, err
		}
		cells := trimmed(v.split(nil, l.text))
		if len(cells) < 2 {
			continue
		}
		switch key := cells[0]; {
		case key == "Channels":
			v.inData = false
			v.rows = 0
		case key == "Y_Unit_Label":
			v.units = append([]string{"s"}, cells[1:]...)
		case key == "X0":
			v.start, _, _ = number(cells[1])
		case key == "Delta_X":
			v.step, _, _ = number(cells[1])
		case key == "X_Value":
			v.inData = true
			if v.width == 0 {
				return v.header(cells, l.number), nil
			}
		case v.inData:
			return line{v.row(cells), l.number}, nil
		}
	}
}

// header returns the row of names, and leaves that of the units to come next.
func (v *labVIEW) header(names []string, number int) line {
	if names[len(names)-1] == "Comment" {
		names = names[:len(names)-1]
	}
	v.width = len(names)
	units := make([]string, v.width)
	copy(units, v.units)
	units[0] = "s"
	v.waitingUnits = &line{tabbed(units), number}
	return line{tabbed(names), number}
}

func (v *labVIEW) row(cells []string) string {
	cells = slices.Concat(cells, make([]string, v.width))[:v.width]
	if cells[0] == "" && v.step > 0 {
		cells[0] = strconv.FormatFloat(v.start+float64(v.rows)*v.step, 'e', -1, 64)
	}
	v.rows++
	return tabbed(cells)
}
