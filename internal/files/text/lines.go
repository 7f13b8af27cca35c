package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

const (
	blockBytes = 64 << 10
	// maxLineBytes keeps a file without line ends from filling the memory.
	maxLineBytes = 4 << 20
)

// Lines reads what ReadAll does, a line at a time and in little memory.
type Lines struct {
	from    io.Reader
	pending []byte // read, but not yet decoded
	block   string // whole lines, decoded
	number  int
	ended   bool
}

// NewLines starts to read text in any of the encodings that ReadAll knows.
func NewLines(r io.Reader) *Lines {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(4) // an error comes again with the first read
	if enc := detect(head); enc != nil {
		return &Lines{from: enc.NewDecoder().Reader(buffered)}
	}
	return &Lines{from: buffered}
}

// Next returns a line without its end, and its number from 1. After the last it returns io.EOF.
func (l *Lines) Next() (line string, number int, err error) {
	for l.block == "" {
		if l.ended {
			return "", 0, io.EOF
		}
		if err := l.fill(); err != nil {
			return "", 0, err
		}
	}
	line, l.block, _ = strings.Cut(l.block, "\n")
	l.number++
	return line, l.number, nil
}

// fill reads a block, and decodes the lines that are then whole.
func (l *Lines) fill() error {
	buffer := bytes.NewBuffer(l.pending)
	n, err := buffer.ReadFrom(io.LimitReader(l.from, blockBytes))
	if err != nil {
		return err
	}
	data := buffer.Bytes()
	l.ended = n < blockBytes
	if i := bytes.IndexByte(data, 0); i >= 0 {
		if err := l.skipPadding(data[i:], l.number+1+bytes.Count(data[:i], []byte("\n"))); err != nil {
			return err
		}
		l.ended = true
	}
	// A carriage return at the block's end may be half of a line end.
	whole := 1 + bytes.LastIndexAny(bytes.TrimRight(data, "\r"), "\r\n")
	if l.ended {
		data = bytes.TrimRight(data, padding)
		whole = len(data)
	}
	if len(data)-whole > maxLineBytes {
		return fmt.Errorf("line %d is longer than the limit of %d MB; write each row on a line", l.number+1, maxLineBytes>>20)
	}
	block := data[:whole]
	if l.number == 0 {
		block = bytes.TrimLeft(block, byteOrderMark)
	}
	l.block = string(normalise(block))
	l.pending = data[:copy(data, data[whole:])]
	return nil
}

// skipPadding checks that nothing but padding follows the zero byte that starts rest.
func (l *Lines) skipPadding(rest []byte, line int) error {
	buffer := make([]byte, blockBytes)
	var err error
	for len(bytes.Trim(rest, padding)) == 0 {
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		var n int
		n, err = l.from.Read(buffer)
		rest = buffer[:n]
	}
	return zeroByteError(line)
}
