package field

// coupledCases returns seven published plants with two or three loops.
// Their lags and dead times are the sources'. Their gains are scaled to suit signals from 0 to 100.
func coupledCases() []Case {
	return []Case{
		// Wood and Berry (1973): a column that separates methanol from water.
		{Name: "wood_berry", Tick: 1, Hold: midScale, Paths: [][]Path{
			{lags(0.6526893, 1, 16.7), lags(-0.46259775, 3, 21)},
			{lags(0.46259775, 7, 10.9), lags(-0.6526893, 3, 14.4)},
		}},
		// Vinante and Luyben (1972): a distillation column.
		{Name: "vinante_luyben", Tick: 0.5, Hold: midScale, Paths: [][]Path{
			{lags(-0.67982935, 1, 7), lags(0.42170139, 0.3, 7)},
			{lags(-0.42170139, 1.8, 9.5), lags(0.67982935, 0.35, 9.2)},
		}},
		// Wardle and Wood (1969): a distillation column.
		{Name: "wardle_wood", Tick: 3, Hold: midScale, Paths: [][]Path{
			{lags(0.62701046, 6, 60), lags(-0.49684795, 12, 48, 45)},
			{lags(0.49684795, 8, 38), lags(-0.62701046, 8, 35)},
		}},
		// Johansson (2000): the quadruple tank, at its minimum-phase setting.
		{Name: "johansson_min_phase", Tick: 5, Hold: midScale, Paths: [][]Path{
			{lags(0.70478111, 0, 62), lags(0.37852818, 0, 23, 62)},
			{lags(0.37852818, 0, 30, 90), lags(0.70478111, 0, 90)},
		}},
		// Johansson (2000): the quadruple tank, at its non-minimum-phase setting.
		{Name: "johansson_non_min_phase", Tick: 8, Hold: midScale, Paths: [][]Path{
			{lags(0.42139323, 0, 63), lags(0.6800204, 0, 39, 63)},
			{lags(0.6800204, 0, 56, 91), lags(0.42139323, 0, 91)},
		}},
		// Ogunnaike, Lemaire, Morari and Ray (1983): a column with a side stream.
		{Name: "ogunnaike_ray", Tick: 1, Hold: midScale, Paths: [][]Path{
			{lags(0.60065869, 2.6, 6.7), lags(-0.3944391, 3.5, 8.64), lags(-0.35160623, 1, 9.06)},
			{lags(0.41112079, 6.5, 3.25), lags(-0.62104741, 3, 5), lags(-0.29202707, 1.2, 7.09)},
			{lags(-0.33194704, 9.2, 8.15), lags(0.31419407, 9.4, 10.9), lags(0.65657692, 1, 3.89, 18.8).times(11.61, 1)},
		}},
		// Prett and Morari (1987): the Shell heavy oil fractionator.
		{Name: "shell_fractionator", Tick: 4, Hold: midScale, Paths: [][]Path{
			{lags(0.53110402, 27, 50), lags(0.28038598, 28, 60), lags(0.52849997, 27, 50)},
			{lags(0.43302076, 18, 50), lags(0.55510409, 14, 60), lags(0.37993746, 15, 40)},
			{lags(0.41282144, 20, 33), lags(0.5032327, 22, 44), lags(0.4651186, 0, 19)},
		}},
	}
}
