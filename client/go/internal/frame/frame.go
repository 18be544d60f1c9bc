// Package frame reads the checksummed frames of docs/snapshot-format.md, and the fields in them.
package frame

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/zeebo/xxh3"

	"plbf.example/plbf/internal/errs"
)

// The sizes of the fields around a frame's body.
const (
	HeaderSize   = 13
	ChecksumSize = 8
	Overhead     = HeaderSize + ChecksumSize
)

// Kind describes one kind of frame.
type Kind struct {
	Magic      string
	Name       string // For error messages.
	MaxVersion uint8
}

// Header is the start of a frame.
type Header [HeaderSize]byte

// Magic returns the four bytes that give the frame's kind.
func (h *Header) Magic() string { return string(h[:4]) }

// Version returns the version of the frame's format.
func (h *Header) Version() uint8 { return h[4] }

// Length returns the size of the whole frame, as the header states it.
func (h *Header) Length() uint64 { return binary.LittleEndian.Uint64(h[5:]) }

// Read reads a frame of exactly size bytes, checks it, and returns a decoder of its body. It reads
// nothing beyond the frame.
func (k Kind) Read(r io.Reader, size uint64) (*Decoder, error) {
	header, err := k.readHeader(r, size)
	if err != nil {
		return nil, err
	}
	data, err := readRest(r, header[:], size)
	if err != nil {
		return nil, k.ReadError(err)
	}
	end := len(data) - ChecksumSize
	if err := k.verify(&header, xxh3.Hash(data[:end]), data[end:]); err != nil {
		return nil, err
	}
	return &Decoder{kind: k, rest: data[HeaderSize:end]}, nil
}

// Scan checks a frame of exactly size bytes without holding it in memory, and returns its checksum.
// It passes the body to visit in blocks of blockSize bytes, of which the last may be shorter. The
// blocks are intact only if there is no error.
func (k Kind) Scan(r io.Reader, size uint64, blockSize int, visit func(block []byte)) (uint64, error) {
	header, err := k.readHeader(r, size)
	if err != nil {
		return 0, err
	}
	sum := xxh3.New()
	sum.Write(header[:])
	buf := make([]byte, blockSize)
	for left := size - Overhead; left > 0; {
		block := buf[:min(left, uint64(blockSize))]
		if _, err := io.ReadFull(r, block); err != nil {
			return 0, k.ReadError(err)
		}
		sum.Write(block)
		visit(block)
		left -= uint64(len(block))
	}
	var stored [ChecksumSize]byte
	if _, err := io.ReadFull(r, stored[:]); err != nil {
		return 0, k.ReadError(err)
	}
	return sum.Sum64(), k.verify(&header, sum.Sum64(), stored[:])
}

// Damaged returns a DataLoss error that names the frame and the cause.
func (k Kind) Damaged(format string, args ...any) error {
	return errs.New(errs.ErrDataLoss, "damaged %s: %s", k.Name, fmt.Sprintf(format, args...))
}

// Unknown returns an Unimplemented error that names what this release does not know.
func (k Kind) Unknown(format string, args ...any) error {
	return errs.New(errs.ErrUnimplemented, "unknown %s in the %s; upgrade to the release that wrote it",
		fmt.Sprintf(format, args...), k.Name)
}

// ReadError turns an early end of the input into DataLoss, and wraps any other error.
func (k Kind) ReadError(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return k.Damaged("the data is cut short")
	}
	return fmt.Errorf("reading the %s: %w", k.Name, err)
}

func (k Kind) readHeader(r io.Reader, size uint64) (Header, error) {
	var header Header
	if size < Overhead {
		return header, k.Damaged("%d bytes are too few for a frame", size)
	}
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return header, k.ReadError(err)
	}
	if header.Magic() != k.Magic {
		return header, k.Damaged("the frame begins with %q, and not with %q", header.Magic(), k.Magic)
	}
	if header.Length() != size {
		return header, k.Damaged("the frame has %d bytes, but its header says %d", size, header.Length())
	}
	return header, nil
}

// verify checks the checksum before the version, so that damage is not mistaken for a new format.
func (k Kind) verify(header *Header, sum uint64, stored []byte) error {
	if sum != binary.LittleEndian.Uint64(stored) {
		return k.Damaged("the checksum is wrong")
	}
	if v := header.Version(); v == 0 || v > k.MaxVersion {
		return k.Unknown("format version %d", v)
	}
	return nil
}

// readRest returns start and the bytes that follow it in r, size bytes in all.
//
// A stream may announce more than it has, so the buffer grows only as data arrives. Its sizes are
// size / 4^n, which makes the last one exact and the copying a third of the whole. A reader that
// knows its size, such as a part of a file, needs no copying.
func readRest(r io.Reader, start []byte, size uint64) ([]byte, error) {
	limit := uint64(1 << 20)
	if sized, ok := r.(interface{ Size() int64 }); ok {
		limit = max(limit, uint64(sized.Size()))
	}
	shift := 0
	for size>>shift > limit {
		shift += 2
	}
	data := start
	for ; shift >= 0; shift -= 2 {
		if size>>shift > math.MaxInt {
			return nil, fmt.Errorf("%d bytes are more than this platform can address", size)
		}
		grown := make([]byte, size>>shift)
		if _, err := io.ReadFull(r, grown[copy(grown, data):]); err != nil {
			return nil, err
		}
		data = grown
	}
	return data, nil
}
