package plant

// Device is a plant as its own side of the link sees it: a simulator, or a driver for hardware.
type Device interface {
	// Read returns the sensors' present readings.
	Read() []float64
	// Step lets u act for one tick.
	Step(u []float64)
	// Reset returns the plant to its operating point.
	Reset()
}
