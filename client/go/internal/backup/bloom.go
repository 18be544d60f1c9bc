package backup

import (
	"math"

	"plbf.example/plbf/internal/frame"
)

const maxProbes = 64

type bloom struct {
	probes uint64
	bits   []byte
}

func decodeBloom(d *frame.Decoder) *bloom {
	probes := d.VarIn("a Bloom filter's number of probes", 1, maxProbes)
	length := d.VarIn("a Bloom filter's length", 1, math.MaxInt64)
	return &bloom{probes: probes, bits: d.Array(length, 1)}
}

func (b *bloom) MayContain(high, low uint64) bool {
	size := 8 * uint64(len(b.bits))
	for p := range b.probes {
		bit := scale(Mix(high+p*(low|1)), size)
		if b.bits[bit/8]>>(bit%8)&1 == 0 {
			return false
		}
	}
	return true
}
