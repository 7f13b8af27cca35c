package tune

import "cmp"

// defaultConfidence is that of identify.Options.
const defaultConfidence = 0.95

// Looks returns the lengths, in ticks, at which an experiment's data are tried for
// a certificate: its own, and then twice as long each time, up to the budget.
func Looks(ticks, budget int) []int {
	lengths := []int{ticks}
	for ticks < budget {
		ticks = min(2*ticks, budget)
		lengths = append(lengths, ticks)
	}
	return lengths
}

// PerLook returns the confidence that each look needs. Looking until a certificate
// appears gives chance one try per look, so they share the risk.
func PerLook(confidence float64, looks int) float64 {
	return 1 - riskOf(confidence)/float64(looks)
}

// riskOf returns the chance of error that a confidence allows. A confidence of 0 stands for the default.
func riskOf(confidence float64) float64 { return 1 - cmp.Or(confidence, defaultConfidence) }
