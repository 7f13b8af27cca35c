package logfile

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
)

const (
	// The library holds a whole row in memory, at many times its size.
	maxRowBytes = 1 << 20
	// Empty cells take almost no room in an archive, and as long to read as any other.
	maxEmptyCells = 4_000_000
)

var errHollowSheet = fmt.Errorf("a sheet has a row of over %d MB, or over %d million empty cells; delete the unused rows and columns, or save the sheet as CSV",
	maxRowBytes>>20, maxEmptyCells/1_000_000)

// checkSheet scans a sheet's text, which is far quicker than parsing it.
func checkSheet(part *zip.File) error {
	text, err := part.Open()
	if err != nil {
		return damaged(err)
	}
	defer text.Close()
	rows := bufio.NewScanner(text)
	rows.Buffer(nil, maxRowBytes)
	rows.Split(splitRows)
	empty := 0
	for rows.Scan() {
		if empty += bytes.Count(rows.Bytes(), []byte("/>")); empty > maxEmptyCells {
			return errHollowSheet
		}
	}
	switch err := rows.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return errHollowSheet
	case err != nil:
		return damaged(err)
	}
	return nil
}

// splitRows cuts after each tag that opens or closes a row.
func splitRows(data []byte, atEOF bool) (advance int, token []byte, err error) {
	const tag = "row"
	switch i := bytes.Index(data, []byte(tag)); {
	case i >= 0:
		return i + len(tag), data[:i+len(tag)], nil
	case atEOF && len(data) > 0:
		return len(data), data, nil
	}
	return 0, nil, nil
}
