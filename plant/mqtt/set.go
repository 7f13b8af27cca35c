package mqtt

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
)

// SetTopics starts each sensor's plain topic for its setpoint, under the plant's prefix.
const SetTopics = "/set/"

// SetTopic returns the topic, under the plant's prefix, on which a bare number sets a sensor's setpoint.
// The name is one level of it. So each / + # % and space is written as in a URL: "zone 1/top" gives "/set/zone%201%2Ftop".
func SetTopic(sensor string) string {
	var topic strings.Builder
	topic.WriteString(SetTopics)
	for _, r := range sensor {
		if !strings.ContainsRune("/+#%", r) && !unicode.IsSpace(r) {
			topic.WriteRune(r)
			continue
		}
		for _, b := range []byte(string(r)) {
			fmt.Fprintf(&topic, "%%%02X", b)
		}
	}
	return topic.String()
}

// DecodeSetpoint reads the bare number of a SetTopic, as the command that it stands for.
func DecodeSetpoint(sensor string, payload []byte) (plant.Command, error) {
	c := plant.Command{Cmd: "setpoint"}
	v, err := DecodeReading(payload, "")
	if err != nil {
		return c, fmt.Errorf("%q is not a setpoint for %q; send a bare number, such as 21.5", text.Excerpt(payload), text.Excerpt(sensor))
	}
	c.Values = map[string]float64{sensor: v}
	return c, nil
}
