// Package text is the one place where users' files become UTF-8, and where
// their JSON is read with errors that say what to change.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// These bytes start a zip archive, which a workbook is too, and a gzip file.
const (
	zipMagic  = "PK\x03\x04"
	gzipMagic = "\x1f\x8b"
)

const (
	byteOrderMark = "\uFEFF"
	// padding may follow a file's text: zeros, and the end-of-file mark of DOS.
	padding = "\x00\x1a"
)

// ReadAll reads at most limit bytes, and returns them as UTF-8 with \n line ends.
//
// It knows UTF-8, UTF-16 and UTF-32, with or without a byte-order mark. A line
// that is in none of them is read as Windows-1252.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("the file is larger than the limit of %s", size(limit))
	}
	if bytes.HasPrefix(data, []byte(zipMagic)) || bytes.HasPrefix(data, []byte(gzipMagic)) {
		return nil, errors.New("this is an archive or an office document, not text; unpack it, or save it as plain text")
	}
	if enc := detect(data); enc != nil {
		data, err = enc.NewDecoder().Bytes(data)
		if err != nil {
			return nil, err
		}
	}
	data = bytes.TrimLeft(data, byteOrderMark)
	data = normalise(bytes.TrimRight(data, padding))
	if i := bytes.IndexByte(data, 0); i >= 0 {
		return nil, zeroByteError(bytes.Count(data[:i], []byte("\n")) + 1)
	}
	return data, nil
}

func size(n int64) string {
	if n < 1<<20 {
		return fmt.Sprintf("%d kB", n>>10)
	}
	return fmt.Sprintf("%d MB", n>>20)
}

func zeroByteError(line int) error {
	return fmt.Errorf("line %d holds a zero byte, so this is not a text file; save it as UTF-8", line)
}

// normalise returns whole lines as UTF-8 with \n at their ends. Each line is judged
// alone, so that a stray byte in a comment does not garble a topic elsewhere.
func normalise(data []byte) []byte {
	if bytes.IndexByte(data, '\r') >= 0 {
		for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
			data = bytes.ReplaceAll(data, []byte(end), []byte("\n"))
		}
	}
	if utf8.Valid(data) {
		return data
	}
	var decoded []byte
	for line := range bytes.Lines(data) {
		if utf8.Valid(line) {
			decoded = append(decoded, line...)
			continue
		}
		for _, b := range line {
			decoded = utf8.AppendRune(decoded, charmap.Windows1252.DecodeByte(b))
		}
	}
	return decoded
}

// detect returns the encoding of UTF-16 or UTF-32, or else nil. Without a byte-order mark,
// the zero bytes of the first character show its width and byte order.
func detect(data []byte) encoding.Encoding {
	if len(data) >= 4 {
		head := data[:4]
		switch {
		case head[0] != 0 && head[2] == 0 && head[3] == 0:
			return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
		case head[0] == 0 && head[1] == 0:
			return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
		case head[0] == 0xff && head[1] == 0xfe, head[1] == 0:
			return utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)
		case head[0] == 0xfe && head[1] == 0xff, head[0] == 0:
			return utf16.UTF16(utf16.BigEndian, utf16.UseBOM)
		}
	}
	return nil
}
