package logfile

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
)

var (
	readings = []float64{990, 1015, 1002, 985, 1040, 1021}
	inputs   = []float64{0, 1, 1, 0, 1, 1}
)

const exported = "990 (0) 1015 (1) 1002 (1) 985 (0) 1040 (1) 1021"

// rows writes a pattern for each of six ticks, which are 2 s apart.
func rows(pattern string) (all string) {
	for k, y := range readings {
		grouped := fmt.Sprint(y)
		if y >= 1000 {
			grouped = "1," + grouped[1:]
		}
		all += swap(pattern, "{Y}", fmt.Sprint(y), "{U}", fmt.Sprint(inputs[k]), "{S}", fmt.Sprintf("%02d", 2*k),
			"{T}", fmt.Sprintf("2026-03-04T09:58:%02d", 2*k), "{G}", grouped, "{D}", swap(grouped, ",", "."),
			"{W}", []string{"OFF", "on"}[int(inputs[k])])
	}
	return all
}

var exports = map[string]string{
	"thousands":           head + rows("{S},\"{G}\",{U}\n"),
	"with decimals":       head + rows("{S},\"{G}.0\",{U}\n"),
	"German thousands":    "time;y;u\n" + rows("{S};{D};{U}\n"),
	"spaced thousands":    "time;y;u\n" + swap(rows("{S};{G};{U}\n"), ",", "\u00a0"),
	"an odd time header":  "y,Zeit,u\n" + rows("{Y},17464452{S},{U}\n"),
	"a counter and time":  "n,wann,y,u\n" + rows("{S}0,{T},{Y},{U}\n"),
	"minutes and seconds": "time (mm:ss),y,u\n" + rows("00:{S},{Y},{U}\n"),
	"with tenths":         head + rows("10:{S}.0,{Y},{U}\n"),
	"past a day":          head + rows("26:10:{S},{Y},{U}\n"),
	"microseconds":        "micros,y,u\n" + rows("{S}000000,{Y},{U}\n"),
	"units in cells":      head + rows("{T},{Y} °C,{U}%\n"),
	"on and off":          head + rows("{T},{Y},{W}\n"),
	"a quoted header":     "\"time  u y\"\n" + rows("{S}\t{U}\t{Y}\n"),
	"Grafana":             head + rows("17726182{S}000,{Y},undefined\n17726182{S}035,undefined,{U}\n"),
	"with timestamps":     head + rows("{T},{Y} °C,\n{T}.1,,{W}\n"),
	"on change":           head + "0,990,\n0.1,,0\n2,1015,\n2.1,,1\n4,1002,\n6,985,\n6.1,,0\n8,1040,\n8.1,,1\n10,1021,\n",
	"Home Assistant":      "entity_id,state,last_changed\n" + rows("sensor.y,{Y},{T}.04Z\n") + rows("select.mode,eco,{T}Z\nswitch.u,{W},{T}.1Z\n"),
	"InfluxDB": "#group,false\n,result,table,_time,_value,_field,_measurement\n" + rows(",,0,{T}Z,{Y},y,oven\n") +
		"\n#group,false\n,result,table,_value,_time,_field,_measurement,room\n" + rows(",,1,{W},{T}Z,u,oven,lab\n"),
	"a serial monitor": "booting\n" + rows("09:58:{S}.123 -> y:{Y},u:{U}\n"),
	"in colour":        rows("\x1b[32m[{S}] y:\u00a0{Y}, u: {U}\x1b[0m\n"),
	"long, in words":   "Entity ID;State;Last Changed\n" + rows("y;{Y};{T}\nu;{U};{T}\n"),
	"a label a line":   rows("millis = {S}000\ny: {Y} C\nu: {W}\n"),
	"spaced labels":    rows("[{S}.0] y: {Y} C u: {U} %\n"),
	"Klipper":          "Starting Klippy...\nmesh = 0.1, 0.2\n" + rows("Stats 1{S}.0: gcodein=0 mcu: a=1 extruder: y={Y} u={U}.000\n"),
	"LabVIEW": "LabVIEW Measurement\t\nChannels\t2\nY_Unit_Label\tK\tV\nX0\t0\t0\nDelta_X\t2,0\t2,0\nX_Value\ty\tu\tComment\n" +
		rows("\t{Y},00\t{U},00\n"),
}

// workbook has notes on its first sheet, and dates and rounded numbers on its second.
func workbook() string {
	book := excelize.NewFile()
	defer book.Close()
	_ = book.SetSheetRow("Sheet1", "A1", &[]any{"run", 3, 4})
	Must(book.NewSheet("Data"))
	_ = book.SetSheetRow("Data", "B2", &[]any{"when", "y", "u"})
	for k, y := range readings {
		_ = book.SetSheetRow("Data", fmt.Sprint("B", k+3), &[]any{time.Date(2026, 3, 4, 9, 58, 2*k, 0, time.UTC), y, inputs[k] / 100})
	}
	_ = book.SetCellStyle("Data", "C3", "C8", Must(book.NewStyle(&excelize.Style{NumFmt: 11})))
	_ = book.SetCellStyle("Data", "D3", "D8", Must(book.NewStyle(&excelize.Style{NumFmt: 9})))
	return Must(book.WriteToBuffer()).String()
}

func TestExportsGiveTheSameRunAndListTheirSignals(t *testing.T) {
	check := func(name, file string) {
		if l, err := Read(strings.NewReader(file), named); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if runs(l) != exported || l.Period != 2*time.Second || l.Warnings != nil {
			t.Errorf("%s: %s, every %v, %q", name, runs(l), l.Period, l.Warnings)
		}
		found, err := List(strings.NewReader(file))
		if err != nil || !slices.ContainsFunc(found.Signals, func(s string) bool { return answersTo(s, "u") }) {
			t.Errorf("%s lists %v, %v", name, found, err)
		}
	}
	for name, file := range exports {
		check(name, file)
	}
	check("a workbook", workbook())
}

func archive(parts map[string]int) string {
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	for name, size := range parts {
		Must(w.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: uint64(size)}))
	}
	_ = w.Close()
	return file.String()
}

func TestWhatIsNotReadNamesItsCause(t *testing.T) {
	for file, want := range map[string]string{
		head + rows("00:{S},{Y},{U}\n"):                                                          "minutes and seconds; pass --period",
		head + rows("135{S}0000,{Y},{U}\n"):                                                      "microseconds; pass --period",
		head + "2026-03-04T09:57:58,ca. 4,1\n" + rows("{T},{Y},{U}\n"):                           "line 2, column 2",
		head + rows("{S},\"1,0{S}\",{U}\n"):                                                      "decimal comma or a thousands separator",
		head + rows("{S},{Y} W,{U}\n") + "12,1.1 kW,1\n":                                         "not in the unit of line 2",
		head + "about 0,1,1\n" + body:                                                            "line 2, column 1",
		head + body + "8,HIGH,1\n":                                                               "stands among numbers",
		"name,value,time\n" + rows("a.y,{Y},{S}\nb.y,{Y},{S}\nu,{U},{S}\n"):                      `may be "a.y" or "b.y"`,
		rows("Stats {S}.0: bed: y=1 u=0 tip: y=2 u=1\n"):                                         `may be "bed.y" or "tip.y"`,
		"name,value,time\n" + rows("y,{Y},{S}\n"):                                                `no signal "u"`,
		"name,value,time\nu,1,0\n" + rows("y,{Y},{S}\n") + "y,1022,1e8\n":                        "too many rows",
		"MATLAB 5.0 MAT-file\x00":                                                                "writetable",
		"\xd0\xcf\x11\xe0\x00":                                                                   ".xls",
		"[key]; [value]\n0.Variable; y\n; 0; 40\n; 20; 41\n":                                     "trace",
		rows("{\"y\": {Y}, \"u\": {U}}\n"):                                                       "JSON",
		head + body + "\x00" + body:                                                              "line 6 holds a zero byte",
		strings.Repeat("1,", 3<<20):                                                              "line 1 is longer",
		archive(map[string]int{"content.xml": 0}):                                                "OpenDocument",
		archive(map[string]int{"[Content_Types].xml": 0, "xl/styles.xml": maxInMemoryBytes + 1}): "past a limit",
		archive(map[string]int{"[Content_Types].xml": 0, "xl/worksheets/sheet1.xml": maxUnpackedBytes + 1}): "past a limit",
	} {
		if _, err := Read(strings.NewReader(file), named); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: want %q, got %v", file, want, err)
		}
	}
}

func TestADoubtfulTimeWarnsOrTakesThePeriod(t *testing.T) {
	for file, want := range map[string]string{
		"y,u\n" + rows("{Y},{U}\n"):             "no time column",
		head + rows("09:{S},{Y},{U}\n"):         "taken as 2m0s",
		head + rows("{S}00,{Y},{U}\n"):          "taken as 3m20s",
		"time;y;u\n" + rows("{S};1,0{S};{U}\n"): "decimal comma",
	} {
		if l := Must(Read(strings.NewReader(file), named)); !strings.Contains(fmt.Sprint(l.Warnings), want) {
			t.Errorf("%q: want %q, got %q", file, want, l.Warnings)
		}
	}
	c := named
	c.Period = 2 * time.Second
	for _, pattern := range []string{"00:{S},{Y},{U}\n", "1{S}000000,{Y},{U}\n"} {
		if got := runs(Must(Read(strings.NewReader(head+rows(pattern)), c))); got != exported {
			t.Errorf("%q gives %s", pattern, got)
		}
	}
}

func TestASensorIsHeldWhileStillButNotThroughAnOutage(t *testing.T) {
	for later, want := range map[string]string{
		"y,5,7\ny,6,8\n":                  "1 (1) 2 (1.5) 3 (2) 4 (2) 4 (2) 4 (2) 4 (2) 5 (2) 6",
		"y,15,7\ny,16,8\n":                "1 (1) 2 (1.5) 3 (2) 4 | 15 (2) 16",
		"y,unavailable,4\ny,5,7\ny,6,8\n": "1 (1) 2 (1.5) 3 (2) 4 | 5 (2) 6",
	} {
		file := "name,value,time\nu,1,0\nu,2,1.5\ny,1,0\ny,2,1\ny,3,2\ny,4,3\n" + later
		if got := runs(Must(Read(strings.NewReader(file), named))); got != want {
			t.Errorf("%q gives %s", later, got)
		}
	}
}

func TestAnEmptyDisturbanceIsHeld(t *testing.T) {
	columns := named
	columns.Disturbances = []string{"d"}
	l, err := Read(strings.NewReader("time,y,d,u\n0,1,5,1\n1,2,,1\n2,3,6,1\n3,4,,1\n"), columns)
	if err != nil || len(l.Runs) != 1 || fmt.Sprint(l.Runs[0].D) != "[[5] [5] [6] [6]]" {
		t.Errorf("%+v, %v", l, err)
	}
}

func TestOnlyASlowLogIsThinned(t *testing.T) {
	c := named
	c.MaxRows = 5000
	for rate, period := range map[float64]time.Duration{0.01: 4 * time.Second, 1: time.Second} {
		file := []byte("time,y,u\r\n") // long enough to span several blocks and chunks
		for k := range 20_000 {
			file = fmt.Appendf(file, "%d,%.4f,%d\r\n", k, math.Sin(rate*float64(k)), k)
		}
		l := Must(Read(bytes.NewReader(file), c))
		stride := period.Seconds()
		if l.Period != period || l.Transitions() != 4999 || l.Runs[0].U[4999][0] != 19_999-(stride-1)/2 || len(l.Warnings) != 1 {
			t.Errorf("at %g: %d transitions, every %v, %q", rate, l.Transitions(), l.Period, l.Warnings)
		}
	}
}

func TestAFilePastTheLimitIsRefusedUnread(t *testing.T) {
	f := Must(os.Create(filepath.Join(t.TempDir(), "large.csv")))
	defer f.Close()
	if err := f.Truncate(maxBytes + 1); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(f, named); err == nil || !strings.Contains(err.Error(), "limit") || Must(f.Seek(0, 1)) != 0 {
		t.Error(err)
	}
}

func checkAnyFile(t *testing.T, file string) {
	_, _ = List(strings.NewReader(file))
	l, err := Read(strings.NewReader(file), named)
	if err != nil {
		return
	}
	for _, r := range l.Runs {
		if len(r.U) < r.Transitions() || !la.Finite(la.FromRows(r.X).V...) || !la.Finite(la.FromRows(r.U).V...) || l.Period < 0 {
			t.Errorf("%+v", l)
		}
	}
}

func FuzzExports(f *testing.F) {
	for _, file := range exports {
		for _, mutant := range Mutants(file, 20) {
			f.Add(mutant)
		}
	}
	f.Fuzz(checkAnyFile)
}

// FuzzWorkbook changes a sheet's XML, since the archive's checksums would stop most other changes.
func FuzzWorkbook(f *testing.F) {
	const sheet = "xl/worksheets/sheet2.xml"
	book := workbook()
	parts := Must(zip.NewReader(strings.NewReader(book), int64(len(book))))
	var xml bytes.Buffer
	Must(xml.ReadFrom(Must(parts.Open(sheet))))
	for _, mutant := range Mutants(xml.String(), 20) {
		f.Add(mutant)
	}
	f.Fuzz(func(t *testing.T, xml string) {
		var file bytes.Buffer
		w := zip.NewWriter(&file)
		for _, part := range parts.File {
			if part.Name != sheet {
				_ = w.Copy(part)
			}
		}
		Must(Must(w.CreateHeader(&zip.FileHeader{Name: sheet})).Write([]byte(xml)))
		_ = w.Close()
		checkAnyFile(t, file.String())
	})
}
