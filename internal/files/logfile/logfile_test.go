package logfile

import (
	"bytes"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

const (
	head = "time,y,u\n"
	body = "0,1.5,7\n2,2.5,8\n4,-3.25,9\n6,4.5,10\n"
)

var named, numbered = Columns{Sensors: []string{"y"}, Actuators: []string{"u"}}, Columns{Sensors: []string{"2"}, Actuators: []string{"3"}, Time: "1"}

// runs writes each run as its readings, with the inputs between them.
func runs(l *Log) string {
	var all []string
	for _, r := range l.Runs {
		s := fmt.Sprint(r.X[0][0])
		for t := range r.Transitions() {
			s += fmt.Sprintf(" (%g) %g", r.U[t][0], r.X[t+1][0])
		}
		all = append(all, s)
	}
	return strings.Join(all, " | ")
}

func swap(s string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(s) }

var saved = map[string]string{
	"plain":                 head + body,
	"tabs":                  swap(head+body, ",", "\t"),
	"aligned by tabs":       "time\ty\t\tu\n" + swap(body, ",", "\t"),
	"bars":                  swap(head+body, ",", " | "),
	"runs of spaces":        swap(head+body, ",", "    ", "\n", " \n  "),
	"decimal commas":        swap(head+body, ",", ";", ".", ","),
	"and spaces":            swap(head+body, ",", " ", ".", ","),
	"and quotes":            `"` + strings.TrimSuffix(swap(head+body, ",", `","`, ".", ",", "\n", "\"\n\""), `"`),
	"BOM and CRLF":          "\uFEFF" + swap(head+body, "\n", "\r\n"),
	"UTF-16":                "\xff\xfe" + strings.Join(strings.Split(head+body, ""), "\x00") + "\x00",
	"title and units":       "Run 3, oven 2\nsep=,\n\n" + head + "s,°C,%\n" + body,
	"units in the names":    "Time (s)  y (deg C)  u [%]\n" + swap(body, ",", "  "),
	"trailing separators":   swap(head+body, "\n", ",,\n"),
	"blank rows":            swap(head+body, "\n", "\n\n,,\n"),
	"comments":              "# made by hand\n# time y u\n" + swap(body, ",", " ", "\n4", "\n# a note\n4"),
	"footer":                head + body + "end of log\n",
	"a column of words":     "time,y,u,note\n" + swap(body, "8\n", "8,\"a, b\"\n", "\n", ",\n"),
	"timestamps":            head + swap("\n"+body, "\n0", "2026-01-31 23:59:58", "\n2", "\n2026-02-01 00:00:00", "\n4", "\n2026-02-01 00:00:02", "\n6", "\n2026-02-01 00:00:04"),
	"timestamps and spaces": "time y u\n" + swap("\n"+body, ",", " ", "\n0", "1.2.2026 10:00:00", "\n2", "\n1.2.2026 10:00:02", "\n4", "\n1.2.2026 10:00:04", "\n6", "\n1.2.2026 10:00:06"),
	"newest first":          head + "6,4.5,10\n4,-3.25,9\n2,2.5,8\n0,1.5,7\n",
	"milliseconds":          "time_ms,y,u\n" + swap(body, "2,2", "2000,2", "4,-", "4000,-", "6,", "6000,"),
}

func TestLogsAsPeopleSaveThem(t *testing.T) {
	check := func(name, file string, c Columns) {
		if l, err := Read(strings.NewReader(file), c); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if runs(l) != "1.5 (7) 2.5 (8) -3.25 (9) 4.5" || l.Period != 2*time.Second {
			t.Errorf("%s: %s, every %v", name, runs(l), l.Period)
		}
	}
	for name, file := range saved {
		check(name, file, named)
		check(name+", by number", file, numbered)
	}
	check("no header", body, numbered)
}

func TestWhatBreaksARun(t *testing.T) {
	for middle, want := range map[string]string{
		"2,,3\n":         "0 (1) 1 | 3 (4) 4 (5) 5",
		"2,NaN,3\n":      "0 (1) 1 | 3 (4) 4 (5) 5",
		"2,2,#N/A\n":     "0 (1) 1 (2) 2 | 3 (4) 4 (5) 5",
		"2,2\n":          "0 (1) 1 | 3 (4) 4 (5) 5",
		"":               "0 (1) 1 | 3 (4) 4 (5) 5",
		"2,2,3\n" + head: "0 (1) 1 (2) 2 | 3 (4) 4 (5) 5",
		"2,2,3\n2,2,3\n": "0 (1) 1 (2) 2 | 2 (3) 3 (4) 4 (5) 5",
		"2.3,2,3\n":      "0 (1) 1 (2) 2 (3) 3 (4) 4 (5) 5",
	} {
		if got := runs(Must(Read(strings.NewReader(head+"0,0,1\n1,1,2\n"+middle+"3,3,4\n4,4,5\n5,5,6\n"), named))); got != want {
			t.Errorf("%q gives %s", middle, got)
		}
	}
}

func TestWhatIsAmbiguousNamesItsPlace(t *testing.T) {
	for file, want := range map[string]string{
		head + body + "8,ERR,1\n":                   "line 6, column 2",
		head + body + "8,1,5,1\n":                   "line 6, column 4",
		head + body + "noon,1,5\n":                  "line 6, column 1",
		swap(head+body, ",", ";") + "8;1,234;1\n":   "line 6, column 2",
		swap(head+body, ",", ";") + "8;1.234,5;1\n": "line 6, column 2",
		head + swap(body, ".", ","):                 "line 1 has 3 names, but line 2 has 4",
		"y,y,u\n" + body:                            "columns 1 and 2",
		"time,yy,u\n" + body:                        `line 1 has no column "y"`,
		body:                                        "no header",
		head:                                        "no rows",
		head + "1,1,1\n1,2,2\n1,3,3\n":              "does not advance",
		head + "0,about 1.5,1\n" + body:             "line 2, column 2",
		head + "Day 1 10:00,1,1\nDay 1 10:01,2,2\n": "line 2, column 1",
		head + "46095.41,1,1\n46095.42,2,2\n":       "spreadsheet's days",
		head + "0,,1\n2,,2\n":                       `column 2, "y", has no number`,
		"PK\x03\x04":                                "workbook",
	} {
		if _, err := Read(strings.NewReader(file), named); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: want %q, got %v", file, want, err)
		}
	}
	c := named
	c.Period = time.Minute
	if _, err := Read(strings.NewReader("time (s),y,u\n"+body), c); err == nil || !strings.Contains(err.Error(), "2s apart") {
		t.Errorf("another period gives %v", err)
	}
}

func TestOwnLogComesBackWhole(t *testing.T) {
	rng, names := Rand(1), []string{`=SUM(1;2), "x"`, "7", "-u"}
	var data plant.Data
	for _, k := range []int64{5, 9, 2} {
		data.Runs = append(data.Runs, plant.Run{K: k, X: Normal(rng, 4, 2).Rows(), U: Normal(rng, 4, 1).Rows()})
	}
	var file bytes.Buffer
	if err := Write(&file, data, names, 20*time.Millisecond); err != nil || !strings.HasPrefix(file.String(), `k,time,rollout,"'=SUM`) {
		t.Fatal(file.String(), err)
	}
	l := Must(Read(&file, Columns{Sensors: names[:2], Actuators: names[2:]}))
	for i := range l.Runs {
		l.Runs[i].K = data.Runs[i].K
	}
	if !reflect.DeepEqual(l.Data, data) || l.Period != 20*time.Millisecond {
		t.Errorf("%+v", l)
	}
}

func TestMeasuredLogs(t *testing.T) {
	for name, period := range map[string]float64{"tclab_mimo_steps.txt": 1, "tclab_random_steps.txt": 3} {
		file := Must(os.ReadFile(Case(t, "logs/"+name)))
		l := Must(Read(bytes.NewReader(file), Columns{Sensors: []string{"Temperature 1", "5"}, Actuators: []string{"heater 1", "Heater 2"}}))
		if Near(t, "period", l.Period.Seconds(), period, 0.03); l.Rows != bytes.Count(file, []byte("\n"))-1 || l.Transitions() < l.Rows*95/100 {
			t.Errorf("%s: %d transitions in %d rows", name, l.Transitions(), l.Rows)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, file := range saved {
		for _, mutant := range Mutants(file, 40) {
			f.Add(mutant)
		}
	}
	f.Fuzz(func(t *testing.T, file string) {
		for _, c := range []Columns{named, numbered} {
			if l, err := Read(strings.NewReader(file), c); err == nil {
				for _, r := range l.Runs {
					if len(r.U) < r.Transitions() || !la.Finite(la.FromRows(r.X).V...) || !la.Finite(la.FromRows(r.U).V...) || l.Period < 0 {
						t.Errorf("%+v", l)
					}
				}
			}
		}
	})
}
