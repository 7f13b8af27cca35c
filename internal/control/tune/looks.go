package tune

import "cmp"

// Looks returns the lengths, in ticks, at which an experiment's data are tried for
// a certificate: its own, and then twice as long each time, up to the budget.
func Looks(ticks, budget int) []int {
	looks := []int{ticks}
	for ticks < budget {
		ticks = min(2*ticks, budget)
		looks = append(looks, ticks)
	}
	return looks
}

// PerLook returns the confidence that each look needs. Looking until a certificate
// appears gives chance one try per look, so they share the risk.
func PerLook(confidence float64, looks int) float64 {
	return 1 - (1-cmp.Or(confidence, 0.95))/float64(looks)
}
