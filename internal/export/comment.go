package export

import (
	"strconv"
	"strings"
)

// endsOfComments could end a C comment, begin another, or be read as a trigraph.
var endsOfComments = strings.NewReplacer("*/", `*\x2f`, "/*", `/\x2a`, "??", `?\x3f`)

// quoted returns a user's text so that it stays text in a comment of any of the forms.
func quoted(name string) string {
	text := strconv.Quote(name)
	for safe := endsOfComments.Replace(text); safe != text; safe = endsOfComments.Replace(text) {
		text = safe
	}
	return text
}

// commented puts a mark before each line.
func commented(mark string, lines []string) string {
	var out strings.Builder
	for _, line := range lines {
		out.WriteString(mark + " " + line + "\n")
	}
	return out.String()
}
