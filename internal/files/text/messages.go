package text

import (
	"fmt"
	"strings"
	"unicode"
)

// Excerpt shortens outside text to one printable line, for an error message.
func Excerpt[T string | []byte](s T) string {
	const limit = 60
	if len(s) > limit {
		return Printable(string(s[:limit])) + "…"
	}
	return Printable(string(s))
}

// Printable replaces control characters, so that outside text cannot forge a
// log line or steer a terminal.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, strings.ToValidUTF8(s, "?"))
}

// Suggest ends a message about an unknown word with the likely one, or with all the known ones.
func Suggest(word string, known []string) string {
	// A likely word is at most two edits away, and at most one for each three letters.
	const maxEdits, lettersPerEdit = 2, 3
	least := 1 + min(maxEdits, len(word)/lettersPerEdit)
	best := ""
	for _, k := range known {
		if d := distance(strings.ToLower(Excerpt(word)), strings.ToLower(k)); d < least {
			best, least = k, d
		}
	}
	if best != "" {
		return fmt.Sprintf("; did you mean %q?", best)
	}
	return "; the choices are " + Printable(strings.Join(known, ", "))
}

// distance is Levenshtein's: the fewest edits of one byte that turn a into b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal = row[j+1]
			row[j+1] = min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
