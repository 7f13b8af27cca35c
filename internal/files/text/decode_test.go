package text

import (
	"strings"
	"testing"
)

func TestAStrayByteSpoilsNoOtherLine(t *testing.T) {
	const file = "\uFEFF# 60 \xb0C\r\ntopic: küche/°C\r\n"
	const want = "# 60 °C\ntopic: küche/°C\n"
	whole, err := ReadAll(strings.NewReader(file), 100)
	if err != nil || string(whole) != want {
		t.Errorf("ReadAll gives %q, %v", whole, err)
	}
	lines := NewLines(strings.NewReader(file))
	for line := range strings.Lines(want) {
		got, _, err := lines.Next()
		if err != nil || got+"\n" != line {
			t.Errorf("Next gives %q, %v; want %q", got, err, line)
		}
	}
}

func TestALimitIsNamedInAUnitThatShowsIt(t *testing.T) {
	for limit, want := range map[int]string{64 << 10: "limit of 64 kB", 1 << 20: "limit of 1 MB"} {
		_, err := ReadAll(strings.NewReader(strings.Repeat("a", limit+1)), int64(limit))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
