package config

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/coarseid/coarseid/internal/files/text"
)

// settingDigits is enough for any device, and keeps payloads short.
const settingDigits = 9

// In a payload, the first stands for the input. The second is as far from max as that is from min.
const valueMark, reverseMark = "{value}", "{reverse}"

func (a *Actuator) completePayloads() error {
	switch {
	case a.Cycle == 0 && a.PayloadOn+a.PayloadOff != "":
		return errors.New("payload_on and payload_off belong to a relay; give its cycle too, or use payload")
	case a.Cycle != 0 && a.Payload != "" && a.PayloadOn+a.PayloadOff != "":
		return errors.New("payload is set beside payload_on or payload_off; keep one or the other")
	case a.Cycle != 0 && a.Payload == "":
		a.PayloadOn = cmp.Or(a.PayloadOn, "ON")
		a.PayloadOff = cmp.Or(a.PayloadOff, "OFF")
		if a.PayloadOn == a.PayloadOff {
			return fmt.Errorf("payload_on and payload_off are both %q; make them differ", text.Excerpt(a.PayloadOn))
		}
		return nil
	}
	a.Payload = cmp.Or(a.Payload, valueMark)
	if !strings.Contains(a.Payload, valueMark) && !strings.Contains(a.Payload, reverseMark) {
		return fmt.Errorf("payload is %q; it must hold {value} where the number goes", text.Excerpt(a.Payload))
	}
	return nil
}

// Setting returns the payload that sets a mapped actuator to a value.
func (a Actuator) Setting(value float64) string {
	form := a.Payload
	switch {
	case value == *a.Safe && a.PayloadSafe != "":
		form = a.PayloadSafe
	case a.PayloadOn != "" && value == *a.Max:
		form = a.PayloadOn
	case a.PayloadOn != "":
		form = a.PayloadOff
	}
	form = strings.ReplaceAll(form, reverseMark, a.number(*a.Min+*a.Max-value))
	return strings.ReplaceAll(form, valueMark, a.number(value))
}

// number has no exponent, which many firmwares cannot read, and no more decimals than the step.
func (a Actuator) number(value float64) string {
	digits := strconv.FormatFloat(value, 'g', settingDigits, 64)
	if a.Step > 0 {
		_, decimals, _ := strings.Cut(strconv.FormatFloat(a.Step, 'f', -1, 64), ".")
		digits = strconv.FormatFloat(value, 'f', len(decimals), 64)
	}
	rounded, _ := strconv.ParseFloat(digits, 64)
	if rounded > *a.Min && rounded < *a.Max {
		value = rounded
	}
	return strconv.FormatFloat(value+0, 'f', -1, 64) // Adding 0 turns −0 into 0.
}
