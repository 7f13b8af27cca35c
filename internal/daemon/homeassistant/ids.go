package homeassistant

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

const (
	// slugBytes of a name keep an id readable, and hashBytes of its hash keep it apart from others.
	slugBytes = 40
	hashBytes = 5
)

// node names the device in discovery topics and in ids. It follows the plant's topic prefix,
// since no two plants on a broker share that.
func node(prefix string) string {
	if name, usual := strings.CutPrefix(prefix, "coarseid/"); usual {
		return "coarseid_" + identifier(name)
	}
	return "coarseid-" + identifier(prefix)
}

// identifier turns any text into the letters that a discovery topic may hold. Text that has to
// be changed gets a dash and a hash, which unchanged text never has, so different texts stay different.
func identifier(name string) string {
	slug := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, name)
	if slug == name && len(slug) <= slugBytes {
		return name
	}
	hash := sha256.Sum256([]byte(name))
	return slug[:min(len(slug), slugBytes)] + "-" + hex.EncodeToString(hash[:hashBytes])
}
