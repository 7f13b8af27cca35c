package process

// path is a lag behind a dead time, both in minutes.
type path struct{ gain, lag, delay float64 }

// withPaths makes a linear plant, in deviations from its operating point.
// Each sensor has a row, with a path from each actuator and then one from a load of the given size.
func (d design) withPaths(load float64, rows [][]path) design {
	width := len(rows[0])
	d.timeUnit = 60
	d.start = make([]float64, len(rows)*width)
	d.rest = d.start
	d.pipes = d.start
	d.rates = func(b *body, dx, x, u []float64) {
		for i, row := range rows {
			for j, p := range row {
				input := load * b.load
				if j < len(u) {
					input = u[j]
				}
				n := i*width + j
				dx[n] = (p.gain*b.delayed(n, input, p.delay) - x[n]) / p.lag
			}
		}
	}
	d.outputs = func(y, x []float64) {
		clear(y)
		for n, part := range x {
			y[n/width] += part
		}
	}
	return d
}

// shell is the heavy-oil fractionator of Prett and Morari (1987).
// The load is the intermediate reflux duty, whose paths are not checked against the source.
func shell() design {
	d := design{name: "shell", usable: interval{-0.35, 0.35}, tick: 240, substeps: 4, window: 250, closing: []int{2, 1, 0}, bump: 0.04}
	limits := interval{-0.5, 0.5}
	for _, name := range []string{"top", "side", "bottom"} {
		d.sensors = append(d.sensors, sensor{name: name, limits: limits, noise: 0.005})
	}
	for _, name := range []string{"top_draw", "side_draw", "reflux"} {
		d.actuators = append(d.actuators, actuator{name: name, limits: limits})
	}
	return d.withPaths(0.25, [][]path{
		{{4.05, 50, 27}, {1.77, 60, 28}, {5.88, 50, 27}, {1.20, 45, 27}},
		{{5.39, 50, 18}, {5.72, 60, 14}, {6.90, 40, 15}, {1.52, 25, 15}},
		{{4.38, 33, 20}, {4.42, 44, 22}, {7.20, 19, 0}, {1.14, 27, 0}},
	})
}

// woodBerry is the methanol column of Wood and Berry (1973); the parameters are not checked against the paper.
// Reflux raises both compositions, and steam lowers both. The limits are ours, and so is the load of 0.2 lb/min more feed.
func woodBerry() design {
	d := design{name: "column", usable: interval{-2, 2}, tick: 60, window: 250}
	for _, name := range []string{"top", "bottom"} {
		d.sensors = append(d.sensors, sensor{name: name, unit: "%", limits: interval{-3, 3}, noise: 0.02})
	}
	for _, name := range []string{"reflux", "steam"} {
		d.actuators = append(d.actuators, actuator{name: name, unit: "lb/min", limits: interval{-0.5, 0.5}})
	}
	return d.withPaths(0.2, [][]path{
		{{12.8, 16.7, 1}, {-18.9, 21, 3}, {3.8, 14.9, 8.1}},
		{{6.6, 10.9, 7}, {-19.4, 14.4, 3}, {4.9, 13.2, 3.4}},
	})
}
