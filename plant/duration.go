package plant

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/coarseid/coarseid/internal/files/text"
)

// Duration is a time.Duration that files spell with its unit, such as "10s".
type Duration time.Duration

func (d Duration) String() string { return time.Duration(d).String() }

// MarshalJSON writes the duration as text.
func (d Duration) MarshalJSON() ([]byte, error) { return json.Marshal(d.String()) }

// UnmarshalJSON reads a duration with a unit.
func (d *Duration) UnmarshalJSON(data []byte) error {
	var s string
	if err := json.Unmarshal(data, &s); err == nil {
		if v, err := time.ParseDuration(s); err == nil && v >= 0 {
			*d = Duration(v)
			return nil
		}
	}
	return fmt.Errorf(`%s is not a duration; write it with a unit, such as "10s" or "20ms"`, text.Excerpt(data))
}
