package logging

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/coarseid/coarseid/internal/files/text"
)

// textCore writes "time level message key=value…", with four digits to a number.
// Sentences go on lines of their own, below.
type textCore struct {
	zapcore.LevelEnabler
	out    io.Writer
	colour bool
	fields []zapcore.Field
}

// These are the terminal's codes for the styles of text.
const (
	bold   = "1"
	red    = "31"
	yellow = "33"
	cyan   = "36"
	grey   = "90"
)

// sentenceIndent is the width of the time and the level, so that a sentence starts under the message.
const sentenceIndent = 19

var colours = map[zapcore.Level]string{zapcore.DebugLevel: grey, zapcore.InfoLevel: cyan, zapcore.WarnLevel: yellow, zapcore.ErrorLevel: red}

func (c *textCore) With(fields []zapcore.Field) zapcore.Core {
	next := *c
	next.fields = slices.Concat(c.fields, fields)
	return &next
}

func (c *textCore) Check(e zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if c.Enabled(e.Level) {
		return checked.AddCore(e, c)
	}
	return checked
}

func (c *textCore) Sync() error { return nil }

func (c *textCore) paint(code, s string) string {
	if !c.colour {
		return s
	}
	return "\x1b[" + code + "m" + s + "\x1b[0m"
}

func (c *textCore) Write(e zapcore.Entry, fields []zapcore.Field) error {
	var line, below strings.Builder
	fmt.Fprintf(&line, "%s %s %s", c.paint(grey, e.Time.Format("15:04:05.000")),
		c.paint(colours[e.Level], fmt.Sprintf("%-5s", e.Level.CapitalString())), c.paint(bold, fmt.Sprintf("%-11s", e.Message)))
	for _, f := range slices.Concat(c.fields, fields) {
		enc := zapcore.NewMapObjectEncoder()
		f.AddTo(enc)
		value, ok := enc.Fields[f.Key]
		switch {
		case !ok || isJSONOnly(value):
		case f.Key == "reason" || f.Key == "advice" || f.Key == "error":
			fmt.Fprintf(&below, "%*s%s %s\n", sentenceIndent, "", c.paint(grey, f.Key+":"), text.Printable(fmt.Sprint(value)))
		case f.Key == "summary":
			sentences, _ := value.([]any)
			for _, sentence := range sentences {
				fmt.Fprintf(&below, "%*s%s\n", sentenceIndent, "", text.Printable(fmt.Sprint(sentence)))
			}
		default:
			fmt.Fprintf(&line, " %s%s", c.paint(grey, f.Key+"="), render(value))
		}
	}
	_, err := io.WriteString(c.out, strings.TrimRight(line.String(), " ")+"\n"+below.String())
	return err
}

// JSONOnly is a field for programs. A text log leaves it out, since the line says the same in other words.
func JSONOnly(key string, value any) zap.Field { return zap.Reflect(key, jsonOnly{value}) }

type jsonOnly struct{ value any }

func (j jsonOnly) MarshalJSON() ([]byte, error) { return json.Marshal(j.value) }

func isJSONOnly(value any) bool {
	_, is := value.(jsonOnly)
	return is
}

func render(value any) string {
	switch v := value.(type) {
	case float64:
		return strconv.FormatFloat(v, 'g', 4, 64)
	case time.Duration:
		// A duration keeps three digits, or whole seconds.
		unit := time.Duration(1)
		for v/unit >= 1000 && unit < time.Second {
			unit *= 10
		}
		return v.Round(unit).String()
	case []any:
		items := make([]string, len(v))
		for i := range v {
			items[i] = render(v[i])
		}
		return "[" + strings.Join(items, " ") + "]"
	}
	s := fmt.Sprint(value)
	if strings.ContainsAny(s, ` "=`) || text.Printable(s) != s {
		return strconv.Quote(s)
	}
	return s
}
