package config

import (
	"strings"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestSlipsOfSyntaxNameTheirCause(t *testing.T) {
	indented := "  " + strings.ReplaceAll(least, "\n", "\n  ")
	for _, c := range []struct{ file, extension, want string }{
		{indented + "\nsafety: {stale_ticks: 1}\n", ".yaml", "check the indentation"},
		{least + "---\n---\nsafety: {stale_ticks: 1}\n", ".yaml", "second document"},
		{"name =\u00a0'oven'\n", ".toml", "line 1 has a no-break space"},
		{"\n", ".json", "holds no keys"},
	} {
		_, err := read(c.file, c.extension)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: want %q, got %v", c.file, c.want, err)
		}
	}
}

func TestASeedMayEndInAPointAndZeros(t *testing.T) {
	c := Must(read(least+"excite: {seed: 18446744073709551615.0}", ".yaml"))
	if c.Excite.Seed != 1<<64-1 {
		t.Errorf("the seed is %d", c.Excite.Seed)
	}
	_, err := read(least+"excite: {seed: 1.5}", ".yaml")
	if err == nil {
		t.Error("the seed 1.5 passed")
	}
}
