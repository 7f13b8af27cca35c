package loop_test

import (
	"fmt"
	"math"
	"testing"
)

// loadResponse redesigns, and returns the summed true error after the heater has lost a fifth of its power.
func loadResponse(t *testing.T, sensitivity float64) (summed float64) {
	p := playing(t, "plant coldblock.yaml", "within 1 accepted identify", "tuned 1000", "run 300", "mark", fmt.Sprintf(`send {"cmd":"redesign","sensitivity":%g}`, sensitivity),
		"event accepted", "within 1 deployed redesign", "run 200", "throughout t 199.5 200.5", "actuator gain 0.8")
	for range 300 {
		p.play("run 1")
		summed += math.Abs(p.Plant.Truth()[0] - 200)
	}
	p.play("now t 199.5 200.5")
	return summed
}

func TestALowerSensitivityIsGentlerAndAHigherOneBrisker(t *testing.T) {
	t.Parallel()
	gentle, usual, brisk := loadResponse(t, 1.3), loadResponse(t, 1.6), loadResponse(t, 2)
	t.Log(gentle, usual, brisk)
	if !(gentle > 1.3*usual && usual > 1.3*brisk) {
		t.Errorf("the summed errors are %.3g, %.3g and %.3g", gentle, usual, brisk)
	}
}

func TestAnUnchangedRedesignRepeatsASteeredExperimentsJob(t *testing.T) {
	t.Parallel()
	p := playing(t, "plant cold.yaml identify.stride=2", "within 1 accepted identify", "tuned 1000", "controller first")
	was := *p.Job
	for _, line := range []string{"restart", "send redesign", "event accepted", `within 1 deployed redesign "the same controller"`, "controller first"} {
		p.play(line)
	}
	if now := p.Job; now.Stride != 2 || !now.WarmUp || now.Identify.Confidence != was.Identify.Confidence || now.Identify.Confidence <= 0.95 {
		t.Errorf("the job has stride %d, warm-up %t and %+v, and had %+v", now.Stride, now.WarmUp, now.Identify, was.Identify)
	}
}
