package synthesize

import (
	"fmt"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/safety"
)

// Margins past these are thin, by the usual rules of process control.
const thinSensitivity, thinGain, thinPhase = margins.ThinSensitivity, 1.5, 25

// Margins say how much the plant may differ from its model before the loop is unstable. They are
// computed from the certified law, apart from the optimiser. With several actuators, the last
// three are those of the worst loop, opened at one actuator at a time.
type Margins struct {
	Sensitivity float64 `json:"sensitivity"` // the peak, at the plant's input
	Gain        float64 `json:"gain"`        // the factor by which the plant's gain may rise or fall; at most 100
	Phase       float64 `json:"phase_deg"`
	Delay       float64 `json:"delay_s"` // further dead time; in ticks for a problem without a period
}

// marginsOf returns nil where they are not finite, as JSON could not hold them.
func marginsOf(c *safety.Certificate) *Margins {
	if sides := c.Sides(); len(sides) > 1 {
		return worstMargins(sides)
	}
	p := c.Problem()
	closed := margins.Of(p, c.Law())
	classical := closed.Classical()
	m := &Margins{Sensitivity: closed.Sensitivity(), Gain: classical.Gain, Phase: classical.Phase, Delay: classical.Delay}
	if p.Period > 0 {
		m.Delay *= time.Duration(p.Period).Seconds()
	}
	if !la.Finite(m.Sensitivity, m.Gain, m.Phase, m.Delay) {
		return nil
	}
	return m
}

// worstMargins returns the worst of each margin over a certificate's sides.
func worstMargins(sides []*safety.Certificate) *Margins {
	worst := marginsOf(sides[0])
	for _, side := range sides[1:] {
		m := marginsOf(side)
		if m == nil || worst == nil {
			return nil
		}
		worst = &Margins{max(worst.Sensitivity, m.Sensitivity), min(worst.Gain, m.Gain), min(worst.Phase, m.Phase), min(worst.Delay, m.Delay)}
	}
	return worst
}

// Thin says which margins are thin, or returns "".
func (m *Margins) Thin() string {
	if m == nil {
		return ""
	}
	var thin []string
	if m.Sensitivity > thinSensitivity {
		thin = append(thin, fmt.Sprintf("a sensitivity of %.3g", m.Sensitivity))
	}
	if m.Gain < thinGain {
		thin = append(thin, fmt.Sprintf("a gain margin of %.3g", m.Gain))
	}
	if m.Phase < thinPhase {
		thin = append(thin, fmt.Sprintf("a phase margin of %.0f°", m.Phase))
	}
	if thin == nil {
		return ""
	}
	return "the margins are thin, with " + strings.Join(thin, " and ") + ", so a small change of the plant can make the loop oscillate"
}
