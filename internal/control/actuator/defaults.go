package actuator

// SigmasPerRange sets the default excitation: about mid-range, ±3σ then just fills the range.
const SigmasPerRange = 6

// DefaultTrim returns the safe value, or mid-range where that is a limit. The excitation needs room on both sides of its trim.
func DefaultTrim(lo, hi, safe float64) float64 {
	if lo < safe && safe < hi {
		return safe
	}
	return (lo + hi) / 2
}
