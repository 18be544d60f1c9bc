package frame

import (
	"encoding/binary"
	"math"
)

// Decoder reads the fields of a frame's body. After the first error every read returns zero or
// nil, so a caller checks Err only before it relies on the values. Returned slices point into the
// frame.
type Decoder struct {
	kind Kind
	rest []byte
	err  error
}

// Err returns the first error.
func (d *Decoder) Err() error {
	return d.err
}

// Len returns the number of unread bytes, or 0 after an error.
func (d *Decoder) Len() int {
	return len(d.rest)
}

// Damaged records a DataLoss error, unless there is an error already.
func (d *Decoder) Damaged(format string, args ...any) {
	d.fail(d.kind.Damaged(format, args...))
}

// Unknown records an Unimplemented error, unless there is an error already.
func (d *Decoder) Unknown(format string, args ...any) {
	d.fail(d.kind.Unknown(format, args...))
}

// Array reads count items of the given size each, which is not 0.
func (d *Decoder) Array(count, size uint64) []byte {
	if count > uint64(len(d.rest))/size {
		d.Damaged("a field runs past the end of the frame")
		return nil
	}
	n := count * size
	b := d.rest[:n:n]
	d.rest = d.rest[n:]
	return b
}

// Bits reads n bits, and the padding up to a whole byte.
func (d *Decoder) Bits(n uint64) []byte {
	return d.Array(n/8+min(n%8, 1), 1)
}

// Text reads a length of at most limit, and that many bytes.
func (d *Decoder) Text(name string, limit uint64) []byte {
	return d.Array(d.VarIn(name, 0, limit), 1)
}

// U8 reads a byte.
func (d *Decoder) U8() uint8 {
	if b := d.Array(1, 1); len(b) > 0 {
		return b[0]
	}
	return 0
}

// U64 reads a little-endian number.
func (d *Decoder) U64() uint64 {
	if b := d.Array(1, 8); len(b) > 0 {
		return binary.LittleEndian.Uint64(b)
	}
	return 0
}

// Fraction reads a double that must be from 0 to 1.
func (d *Decoder) Fraction(name string) float64 {
	value := math.Float64frombits(d.U64())
	if !(value >= 0 && value <= 1) {
		d.Damaged("%s is %v, and must be from 0 to 1", name, value)
		return 0
	}
	return value
}

// Var reads an unsigned LEB128. Unlike [binary.Uvarint], the format drops the bits of a tenth byte
// that do not fit.
func (d *Decoder) Var() uint64 {
	var value uint64
	for shift := 0; shift < 64; shift += 7 {
		b := d.U8()
		value |= uint64(b&0x7f) << shift
		if b < 0x80 {
			return value
		}
	}
	d.Damaged("a number has over ten bytes")
	return 0
}

// VarIn reads an unsigned LEB128 that must be from low to high.
func (d *Decoder) VarIn(name string, low, high uint64) uint64 {
	value := d.Var()
	if d.err != nil || value < low || value > high {
		d.Damaged("%s is %d, and must be from %d to %d", name, value, low, high)
		return 0
	}
	return value
}

func (d *Decoder) fail(err error) {
	if d.err == nil {
		d.err, d.rest = err, nil
	}
}
