package export

import (
	"encoding/binary"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/coarseid/coarseid/internal/testkit"
)

var strictFlags = []string{"-Os", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror"}

// saveHeader writes a source's header into a new folder.
func saveHeader(t *testing.T, s Source) (folder string) {
	t.Helper()
	folder = t.TempDir()
	save(t, folder, "controller.h", written(t, s, "c"))
	return folder
}

func save(t *testing.T, folder, name, text string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func run(t *testing.T, tool string, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), testkit.Tool(t, tool), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s", tool, args, err, out)
	}
	return string(out)
}

// compile builds a program of testdata around a folder's header, and fails on any warning.
func compile(t *testing.T, folder, source, compiler string, flags ...string) (program string) {
	t.Helper()
	program = filepath.Join(folder, "program")
	run(t, compiler, slices.Concat(strictFlags, flags, []string{"-I", folder, "-o", program, filepath.Join("testdata", source)})...)
	return program
}

// compiled is a header that runs in a process of its own.
type compiled struct {
	t      *testing.T
	in     io.Writer
	out    io.Reader
	inputs int
}

func launch(t *testing.T, s Source) *compiled {
	t.Helper()
	cmd := exec.Command(compile(t, saveHeader(t, s), "pipe.c", "gcc", "-std=c99"))
	in := testkit.Must(cmd.StdinPipe())
	out := testkit.Must(cmd.StdoutPipe())
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		in.Close()
		if err := cmd.Wait(); err != nil {
			t.Error(err)
		}
	})
	return &compiled{t, in, out, len(s.actuators())}
}

func (c *compiled) step(setpoints, readings []float64) (inputs []float64, fault int) {
	var question []float32
	for _, v := range slices.Concat(setpoints, readings) {
		question = append(question, float32(v))
	}
	answer := make([]float32, c.inputs+1)
	err := binary.Write(c.in, binary.NativeEndian, question)
	if err == nil {
		err = binary.Read(c.out, binary.NativeEndian, answer)
	}
	if err != nil {
		c.t.Fatal(err)
	}
	for _, v := range answer[:c.inputs] {
		inputs = append(inputs, float64(v))
	}
	return inputs, int(answer[c.inputs])
}

// law is step for a single loop.
func (c *compiled) law(reading, setpoint float64) float64 {
	inputs, _ := c.step([]float64{setpoint}, []float64{reading})
	return inputs[0]
}
