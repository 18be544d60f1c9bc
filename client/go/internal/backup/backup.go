// Package backup has the approximate sets of hashes that a snapshot is made of.
package backup

import (
	"math/bits"

	"plbf.example/plbf/internal/frame"
)

// Golden is 2^64 divided by the golden ratio. Adding it before Mix gives an independent hash.
const Golden = 0x9e3779b97f4a7c15

// Filter is an immutable set of 128-bit hashes that may have false positives.
type Filter interface {
	MayContain(high, low uint64) bool
}

// Decode reads a backup's kind and the backup. The result is usable only if d has no error.
func Decode(d *frame.Decoder) Filter {
	switch kind := d.U8(); kind {
	case 0:
		return constant(false)
	case 1:
		return constant(true)
	case 2:
		return decodeBloom(d)
	case 3:
		return decodeRibbonPair(d)
	default:
		d.Unknown("backup kind %d", kind)
		return nil
	}
}

// Mix is the finalizer of SplitMix64.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// scale maps x to a number below size.
func scale(x, size uint64) uint64 {
	high, _ := bits.Mul64(x, size)
	return high
}

// constant gives the same answer for every hash.
type constant bool

func (c constant) MayContain(_, _ uint64) bool { return bool(c) }
