// Package text is the one place where users' files become UTF-8, and where
// their JSON is read with errors that say what to change.
package text

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"unicode"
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

// ReadAll reads at most limit bytes, and returns them as UTF-8 with \n line ends.
//
// It knows UTF-8, UTF-16 and UTF-32, with or without a byte-order mark. Other
// text is read as Windows-1252, which can only affect names and units.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("the file is larger than the limit of %d MB", limit>>20)
	}
	if bytes.HasPrefix(data, []byte(zipMagic)) || bytes.HasPrefix(data, []byte(gzipMagic)) {
		return nil, fmt.Errorf("this is a workbook or an archive, not text; unpack it, or save it as CSV")
	}
	if enc := detect(data); enc != nil {
		data, err = enc.NewDecoder().Bytes(data)
		if err != nil {
			return nil, err
		}
	}
	data = bytes.TrimLeft(data, "\uFEFF")    // byte-order marks
	data = bytes.TrimRight(data, "\x00\x1a") // padding, and the end-of-file mark of DOS
	if i := bytes.IndexByte(data, 0); i >= 0 {
		return nil, fmt.Errorf("line %d holds a zero byte, so this is not a text file; save it as UTF-8", bytes.Count(data[:i], []byte("\n"))+1)
	}
	if bytes.IndexByte(data, '\r') >= 0 {
		for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
			data = bytes.ReplaceAll(data, []byte(end), []byte("\n"))
		}
	}
	return data, nil
}

// detect returns the text's encoding, or nil for UTF-8. Without a byte-order mark,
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
	if !utf8.Valid(data) {
		return charmap.Windows1252
	}
	return nil
}

// Excerpt shortens outside text to one printable line, for an error message.
func Excerpt[T string | []byte](s T) string {
	const limit = 60
	if len(s) > limit {
		return Printable(string(s[:limit])) + "…"
	}
	return Printable(string(s))
}

// Printable replaces control characters, so that outside text cannot forge a
// log line or steer a terminal.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, strings.ToValidUTF8(s, "?"))
}
