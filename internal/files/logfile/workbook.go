package logfile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/coarseid/coarseid/internal/files/text"
)

// A small archive can unpack to fill any memory, so each of these is limited.
const (
	maxWorkbookBytes = 64 << 20
	maxUnpackedBytes = 256 << 20
	// maxInMemoryBytes is for all but the sheets, which are parsed a row at a time.
	maxInMemoryBytes = 32 << 20
	maxSheetColumns  = 1024
	maxSheets        = 50

	// formatRows is how many of a sheet's first rows show its names and its columns' formats.
	formatRows = 100
)

var errLargeWorkbook = fmt.Errorf("the workbook is past a limit: %d MB, %d MB unpacked, or %d MB besides its sheets; save the sheet as CSV",
	maxWorkbookBytes>>20, maxUnpackedBytes>>20, maxInMemoryBytes>>20)

const formulaAdvice = "if it holds formulas, their values were not saved, so open the workbook in a spreadsheet program, recalculate and save it; otherwise leave it out"

// sheet turns a workbook's sheet into a table. It takes the cells' exact values, and not the rounded ones that they show.
type sheet struct {
	name            string
	rows            *excelize.Rows
	number          int
	width           int
	dates, percents [maxSheetColumns]bool
	names, readings int // how many of the wanted names, and of readings, its first rows have
}

func openWorkbook(from io.Reader, wanted []string) (s *source, done func(), err error) {
	done = func() {}
	defer catchDamage(&err)
	data, err := io.ReadAll(io.LimitReader(from, maxWorkbookBytes+1))
	if err != nil {
		return nil, done, err
	}
	if err := checkArchive(data); err != nil {
		return nil, done, err
	}
	// The sheets stay in memory, since a temporary file would outlast an interrupt.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxUnpackedBytes, UnzipXMLSizeLimit: maxUnpackedBytes})
	if book != nil {
		done = func() { _ = book.Close() }
	}
	if err != nil {
		return nil, done, damaged(err)
	}
	best, err := chooseSheet(book, wanted)
	if err == nil {
		best.rows, err = book.Rows(best.name)
	}
	if err != nil {
		return nil, done, damaged(err)
	}
	done = func() {
		_ = best.rows.Close()
		_ = book.Close()
	}
	s = &source{form: "workbook, sheet " + text.Excerpt(best.name), separator: '\t', emptyAdvice: formulaAdvice}
	return s, done, s.fill(best.next)
}

func damaged(cause any) error {
	return fmt.Errorf("the workbook or archive cannot be read (%s); save it again, or as CSV", text.Excerpt(fmt.Sprint(cause)))
}

// catchDamage turns the library's panic at a damaged file into an error.
func catchDamage(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(cause)
	}
}

// checkArchive refuses what is too large or no .xlsx. Package zip holds each part to the size that it declares.
func checkArchive(data []byte) error {
	if len(data) > maxWorkbookBytes {
		return errLargeWorkbook
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return damaged(err)
	}
	var unpacked, inMemory uint64
	parts := map[string]bool{}
	for _, part := range archive.File {
		name := strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))
		parts[name] = true
		size := min(part.UncompressedSize64, maxUnpackedBytes+1)
		unpacked += size
		if !strings.HasPrefix(name, "xl/worksheets/sheet") {
			inMemory += size
		}
	}
	switch {
	case parts["content.xml"]:
		return unread("an OpenDocument spreadsheet", "save it as .xlsx or CSV")
	case parts["xl/workbook.bin"]:
		return unread("a binary .xlsb workbook", "save it as .xlsx or CSV")
	case !parts["[content_types].xml"]:
		return unread("a zip archive", "unpack it")
	case unpacked > maxUnpackedBytes || inMemory > maxInMemoryBytes:
		return errLargeWorkbook
	}
	for _, part := range archive.File {
		if strings.Contains(strings.ToLower(part.Name), "worksheets") {
			if err := checkSheet(part); err != nil {
				return err
			}
		}
	}
	return nil
}

// chooseSheet takes the first sheet with the most of the wanted names, among those that have readings. A hidden one must have more than any that is visible.
func chooseSheet(book *excelize.File, wanted []string) (best *sheet, err error) {
	names := book.GetSheetList()
	hidden := func(name string) int {
		if visible, _ := book.GetSheetVisible(name); visible {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(names, func(a, b string) int { return hidden(a) - hidden(b) })
	for _, name := range names[:min(len(names), maxSheets)] {
		s := &sheet{name: name}
		err = s.survey(book, wanted)
		if err != nil {
			continue // a chart has no rows
		}
		if s.readings > 0 && (best == nil || s.names > best.names || s.names == best.names && hidden(name) == 0 && s.readings > 2*best.readings) {
			best = s
		}
	}
	switch {
	case best != nil:
		return best, nil
	case err == nil:
		err = errors.New("no sheet starts with numbers")
	}
	return nil, err
}

// survey compares the first rows as they are shown with their values, to find the dates and the percentages.
func (s *sheet) survey(book *excelize.File, wanted []string) error {
	shown, err := firstRows(book, s.name, false)
	if err != nil {
		return err
	}
	raw, err := firstRows(book, s.name, true)
	if err != nil {
		return err
	}
	for i, row := range raw[:min(len(raw), len(shown))] {
		s.width = max(s.width, len(row))
		s.readings += countIf(row, isReading)
		s.names = max(s.names, countIf(wanted, func(name string) bool { return header{names: row}.matches(name) != nil }))
		for j, cell := range row[:min(len(row), len(shown[i]))] {
			if isNumber(cell) {
				as := shown[i][j]
				s.dates[j] = s.dates[j] || strings.Contains(as, ":") || calendarDay().MatchString(as) || isElapsedOf(as, cell)
				s.percents[j] = s.percents[j] || strings.HasSuffix(as, "%") && isPercentOf(as, cell)
			}
		}
	}
	return nil
}

// isPercentOf tells the format that shows 0.55 as 55% from one that only adds the sign.
func isPercentOf(shown, value string) bool {
	r, _ := parseReading(shown)
	v, _, _ := number(value)
	return math.Abs(r.value-100*v) < math.Abs(r.value-v)
}

// isElapsedOf tells the formats that show a number of days as whole hours, minutes or seconds.
func isElapsedOf(shown, value string) bool {
	const leastShown = 3 // Smaller ones may be the value itself, rounded.
	count, _, _ := number(shown)
	days, _, _ := number(value)
	return count >= leastShown && slices.ContainsFunc([]float64{24, 24 * 60, day}, func(inDay float64) bool { return math.Abs(days*inDay-count) <= 1 })
}

func firstRows(book *excelize.File, name string, raw bool) (first [][]string, err error) {
	rows, err := book.Rows(name)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for len(first) < formatRows && rows.Next() {
		cells, err := rows.Columns(excelize.Options{RawCellValue: raw})
		if err != nil {
			return nil, err
		}
		first = append(first, cells[:min(len(cells), maxSheetColumns)])
	}
	return first, nil
}

func (s *sheet) next() (l line, err error) {
	defer catchDamage(&err)
	if !s.rows.Next() {
		if err := s.rows.Error(); err != nil {
			return l, damaged(err)
		}
		return l, io.EOF
	}
	s.number++
	cells, err := s.rows.Columns(excelize.Options{RawCellValue: true})
	if err != nil {
		return l, damaged(err)
	}
	if len(cells) > maxSheetColumns {
		return l, fmt.Errorf("row %d has more than %d columns; keep one table in the sheet", s.number, maxSheetColumns)
	}
	if len(cells) == 0 {
		return line{number: s.number}, nil
	}
	cells = slices.Concat(cells, make([]string, s.width))[:s.width]
	for j, cell := range cells {
		switch v, _, ok := number(cell); {
		case ok && s.dates[j]:
			// A sheet counts days from the end of 1899.
			const daysTo1970 = 25569
			cells[j] = time.UnixMilli(int64(math.Round((v - daysTo1970) * day * 1000))).UTC().Format(time.RFC3339Nano)
		case ok && s.percents[j]:
			cells[j] = strconv.FormatFloat(100*v, 'e', 14, 64) + "%"
		}
	}
	return line{tabbed(cells), s.number}, nil
}
