package config

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestEveryDeviceRecipeIsAValidConfig(t *testing.T) {
	page := string(Must(os.ReadFile(filepath.Join(Root(), "docs", "devices.md"))))
	recipes := 0
	for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(page, -1) {
		if strings.HasPrefix(block[1], "# ESPHome") { // That is the device's own file.
			continue
		}
		recipes++
		c, err := read(block[1], ".yaml")
		if err != nil || !c.MappedSensors() || !c.MappedActuators() {
			t.Fatalf("%v in\n%s", err, block[1])
		}
		a := c.Actuators[0]
		for _, payload := range []string{a.Setting(*a.Safe), a.Setting(*a.Max)} {
			if strings.HasPrefix(payload, "{") && !json.Valid([]byte(payload)) {
				t.Errorf("%s sends %s", c.Name, payload)
			}
		}
	}
	if recipes != 5 {
		t.Errorf("there are %d recipes", recipes)
	}
}
