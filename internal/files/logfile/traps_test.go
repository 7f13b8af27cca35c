package logfile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestEachEntityAttributeAndTagIsItsOwnSignal(t *testing.T) {
	thermostats := "entity_id,state,last_changed,y,u\n" + rows("climate.room,heat,{T}Z,{Y},{W}\n") + rows("climate.hall,heat,{T}Z,5,cooling\n")
	tagged := "name,tags,time,value\n" + rows("y,room=hall,{T}Z,5\ny,room=lab,{T}Z,{Y}\nu,room=lab,{T}Z,{U}\n")
	for _, c := range []struct{ file, sensor, actuator string }{{thermostats, "room.y", "room.u"}, {tagged, "y.room=lab", "u"}} {
		if got := runs(Must(Read(strings.NewReader(c.file), Columns{Sensors: []string{c.sensor}, Actuators: []string{c.actuator}}))); got != exported {
			t.Errorf("%s gives %s", c.sensor, got)
		}
		if _, err := Read(strings.NewReader(c.file), named); err == nil || !strings.Contains(err.Error(), "may be") {
			t.Errorf("%s is pooled with another room: %v", c.sensor, err)
		}
	}
}

func TestDatesOverMidnightLeaveNoGap(t *testing.T) {
	start := time.Date(2026, 3, 4, 23, 59, 54, 0, time.UTC)
	for _, layout := range []string{"Jan 02 2006 15:04:05", "02/01/2006 15:04:05", "01/02/2006 15:04:05", time.DateTime} {
		file := head
		for k, y := range readings {
			stamp := start.Add(time.Duration(2*k) * time.Second).Format(layout)
			file += fmt.Sprintf("%s,%g,%g\n", strings.TrimSuffix(stamp, " 00:00:00"), y, inputs[k])
		}
		if l, err := Read(strings.NewReader(file), named); err != nil || runs(l) != exported || l.Period != 2*time.Second {
			t.Errorf("%s: %+v, %v", layout, l, err)
		}
	}
}

func TestWholeSecondsGiveTheTruePeriod(t *testing.T) {
	file := head
	for k := range 401 {
		file += fmt.Sprintf("%d,%d,%d\n", k*4/5, k, k%2)
	}
	l := Must(Read(strings.NewReader(file), named))
	if len(l.Runs) != 1 || l.Period != 800*time.Millisecond || len(l.Warnings) != 1 {
		t.Errorf("%d runs, every %v, %q", len(l.Runs), l.Period, l.Warnings)
	}
}

func TestRowsDenserThanTheTickKeepTheirPeriod(t *testing.T) {
	columns := named
	columns.Tick = 10 * time.Second
	if l := Must(Read(strings.NewReader(head+body), columns)); l.Period != 2*time.Second {
		t.Error(l.Period)
	}
}

func TestDescriptionsAreNoUnits(t *testing.T) {
	if looksLikeUnits([]string{"desc", "Wash", "Flow"}) || looksLikeUnits([]string{"", "Wash_OP", "Wash_PV"}) || !looksLikeUnits([]string{"s", "deg_C", "%"}) {
		t.Error("a row is mistaken")
	}
}

func TestAVisibleSheetIsReadWithItsElapsedSeconds(t *testing.T) {
	book := excelize.NewFile()
	defer book.Close()
	book.SetActiveSheet(Must(book.NewSheet("Data")))
	for _, name := range []string{"Sheet1", "Data"} {
		_ = book.SetSheetRow(name, "A1", &[]any{"time", "y", "u"})
	}
	for k, y := range readings {
		_ = book.SetSheetRow("Sheet1", fmt.Sprint("A", k+2), &[]any{k, 5, 1})
		_ = book.SetSheetRow("Data", fmt.Sprint("A", k+2), &[]any{float64(30*k) / day, y, inputs[k]})
	}
	_ = book.SetCellStyle("Data", "A2", "A7", Must(book.NewStyle(&excelize.Style{CustomNumFmt: new("[ss]")})))
	_ = book.SetSheetVisible("Sheet1", false)
	if l := Must(Read(Must(book.WriteToBuffer()), named)); runs(l) != exported || l.Period != 30*time.Second {
		t.Errorf("%s, every %v", runs(l), l.Period)
	}
}

func TestAHollowSheetIsRefusedBeforeItIsParsed(t *testing.T) {
	const width = 1000
	row := func(cells int) string { return "<row>" + strings.Repeat("<c/>", cells) + "</row>" }
	for name, sheet := range map[string]string{"a long row": row(maxRowBytes), "many rows": strings.Repeat(row(width), maxEmptyCells/width+1)} {
		var file bytes.Buffer
		w := zip.NewWriter(&file)
		Must(w.Create("[Content_Types].xml"))
		Must(Must(w.Create("xl/worksheets/sheet1.xml")).Write([]byte(sheet)))
		_ = w.Close()
		if _, err := Read(&file, named); !errors.Is(err, errHollowSheet) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
