package store

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/plant"
)

// announcedFile lists the discovery topics that Home Assistant was last given. The methods
// here touch no other file, so they may be called beside the store's others.
const announcedFile = "homeassistant.json"

type announced struct {
	Format int      `json:"format"`
	Topics []string `json:"topics"`
}

// Announced returns the discovery topics that were last saved. A missing or damaged file holds none.
func (s *Store) Announced() []string {
	var file announced
	data, err := os.ReadFile(filepath.Join(s.dir, announcedFile))
	if err != nil || json.Unmarshal(data, &file) != nil {
		return nil
	}
	// The daemon publishes to these, so an edited file must not lead it to an actuator's topic.
	return slices.DeleteFunc(file.Topics, func(topic string) bool {
		return !strings.HasSuffix(topic, "/config") || strings.ContainsAny(topic, "+#")
	})
}

// SaveAnnounced keeps the discovery topics, so that a later run can clear them.
func (s *Store) SaveAnnounced(topics []string) error {
	path := filepath.Join(s.dir, announcedFile)
	if len(topics) == 0 {
		return os.RemoveAll(path)
	}
	return writeJSON(path, announced{plant.Format, topics})
}
