package logfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/coarseid/coarseid/internal/files/text"
)

const (
	maxBytes = 1 << 30
	// maxHeadBytes ends the search for a sample in a file of comments or of very long lines.
	maxHeadBytes = 16 << 20
	// magicBytes is enough of a file's start to tell its form.
	magicBytes = 32
)

var errTooLarge = fmt.Errorf("the file is larger than the limit of %d MB; cut out the stretch in which the actuators move", maxBytes>>20)

// line is a line of text, with its number in the user's file.
type line struct {
	text   string
	number int
}

// nextLine returns io.EOF after the last line.
type nextLine func() (line, error)

// source is a stream of lines whose start can be looked at first. The forms that
// are not tables, but hold one, are turned into a source with tabs between its cells.
type source struct {
	form      string
	separator byte // 0 if it must be found
	head      []line
	rest      nextLine
	at        int // the next line of the head
	skipped   int // lines of the file that were left out of this source

	emptyAdvice string // for a column without numbers, where this form has its own
}

// fill reads the head: enough lines to hold a sample.
func (s *source) fill(next nextLine) error {
	s.rest = next
	for sampled, size := 0, 0; sampled < sampleLines && size < maxHeadBytes; {
		l, err := next()
		if errors.Is(err, io.EOF) {
			s.rest = func() (line, error) { return line{}, io.EOF }
			break
		}
		if err != nil {
			return err
		}
		const lineOverhead = 32
		size += len(l.text) + lineOverhead
		s.head = append(s.head, l)
		if hasContent(l.text) {
			sampled++
		}
	}
	return nil
}

func (s *source) next() (line, error) {
	if s.at < len(s.head) {
		s.at++
		return s.head[s.at-1], nil
	}
	return s.rest()
}

// each visits the remaining lines.
func (s *source) each(visit func(line) error) error {
	for {
		l, err := s.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(l)
		}
		if err != nil {
			return err
		}
	}
}

func (s *source) has(match func(string) bool) bool {
	return slices.ContainsFunc(s.head, func(l line) bool { return match(l.text) })
}

// tabbed joins cells so that a table with tabs splits them again.
func tabbed(cells []string) string {
	for j, cell := range cells {
		if strings.ContainsAny(cell, "\t\r\n\"") {
			cells[j] = `"` + strings.ReplaceAll(text.Printable(cell), `"`, `""`) + `"`
		}
	}
	return strings.Join(cells, "\t")
}

// limited fails once a stream has given more than maxBytes.
type limited struct {
	io.Reader
	read int64
}

func (l *limited) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	l.read += int64(n)
	if l.read > maxBytes {
		return 0, errTooLarge
	}
	return n, err
}

// open finds the file's lines. The caller calls done when it has read them.
func open(from io.Reader, wanted []string) (s *source, done func(), err error) {
	done = func() {}
	if file, ok := from.(fs.File); ok {
		if info, err := file.Stat(); err == nil && info.Size() > maxBytes {
			return nil, done, errTooLarge
		}
	}
	buffered := bufio.NewReader(&limited{Reader: from})
	magic, err := buffered.Peek(magicBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, done, err
	}
	if strings.HasPrefix(string(magic), "PK\x03\x04") {
		return openWorkbook(buffered, wanted)
	}
	for _, form := range binaryForms {
		if strings.HasPrefix(string(magic), form.magic) {
			return nil, done, unread(form.name, form.export)
		}
	}
	lines := text.NewLines(buffered)
	s = &source{form: "table"}
	err = s.fill(func() (l line, err error) {
		l.text, l.number, err = lines.Next()
		return l, err
	})
	if err == nil && len(s.head) > 0 && strings.HasPrefix(s.head[0].text, "LabVIEW Measurement") {
		s, err = fromLabVIEW(s)
	}
	return s, done, err
}

// binaryForms are known by their first bytes, and not read.
var binaryForms = []struct{ magic, name, export string }{
	{"MATLAB 5.0 MAT", "a MATLAB .mat file", `in MATLAB, run writetable(table(time, y, u), "log.csv")`},
	{"MATLAB 7.3 MAT", "a MATLAB .mat file", `in MATLAB, run writetable(table(time, y, u), "log.csv")`},
	{"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password", "save it as .xlsx without a password, or as CSV"},
	{"\x1f\x8b", "a gzip archive", "unpack it with gunzip"},
	{"\xfd7zXZ", "an xz archive", "unpack it with unxz"},
	{"\x28\xb5\x2f\xfd", "a zstd archive", "unpack it with unzstd"},
	{"7z\xbc\xaf", "a 7-Zip archive", "unpack it"},
	{"\x89HDF", "an HDF5 file", "write the signals as columns of a CSV file, as with h5py and pandas"},
	{"\x93NUMPY", "a NumPy array", "write it with numpy.savetxt"},
	{"PAR1\x15", "a Parquet file", "write it as CSV, as with pandas' to_csv"},
	{"SQLite format 3", "an SQLite database", "export a query with sqlite3 -header -csv"},
	{"TDSm", "a LabVIEW TDMS file", "save it as .lvm, or export it as CSV"},
	{"ULog\x01", "a PX4 ULog file", "convert it with ulog2csv"},
	{"#ROSBAG", "a ROS bag", "export its topics as CSV"},
	{"\x89MCAP", "an MCAP recording", "export its topics as CSV"},
	{"%PDF-", "a PDF document", "export the data behind it as CSV"},
	{"\x89PNG", "a picture", "export the data behind it as CSV"},
}

// lazyRegexp compiles a pattern on first use, so that commands that read no log start sooner.
func lazyRegexp(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

// textForms are known by one of their first lines, and not read.
var textForms = []struct {
	line         func() *regexp.Regexp
	name, export string
}{
	{lazyRegexp(`^(\[key\]; *\[value\]|\d+\.Variable;)`), "a PLC's trace, with a block for each variable",
		"copy the blocks side by side in a spreadsheet, under a row of names, and save that as CSV"},
	{lazyRegexp(`^\s*(\[\s*)*(\{\s*("|$)|\[\s*$)`), "JSON", "write it as CSV, as with jq's @csv"},
	{lazyRegexp(`(?i)^\s*<(\?xml|!doctype|html|table)`), "XML or HTML", "export the data as CSV"},
}

func unread(form, export string) error {
	return fmt.Errorf("this is %s, which is not read; a log is a table with a column for each signal, so %s", form, export)
}

// unreadText names the form of a text that is not read, or returns nil.
func (s *source) unreadText() error {
	const telltaleLines = 3
	for _, l := range s.head[:min(len(s.head), telltaleLines)] {
		for _, form := range textForms {
			if form.line().MatchString(l.text) {
				return unread(form.name, form.export)
			}
		}
	}
	return nil
}
