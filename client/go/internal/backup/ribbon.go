package backup

import (
	"encoding/binary"
	"math"
	"math/bits"

	"plbf.example/plbf/internal/frame"
)

const (
	maxWidth        = 32
	maxLayers       = 1024
	maxStarts       = 1 << 48 // Keeps the sums from overflowing. No frame has room for so many.
	startsPerBucket = 128
	slotsPerBlock   = 64
)

// bumpedBelow gives, for each bump code, how many of a bucket's starts go on to the next layer.
var bumpedBelow = [4]uint64{0, 16, 36, 128}

// ribbonPair reaches a rate between two powers of two by dividing the keys between two ribbons.
type ribbonPair struct {
	share   uint64    // Of 2^32, the keys that ask the wider ribbon.
	ribbons [2]ribbon // The narrower and the wider one.
}

// ribbon is a bumped ribbon filter. A key's fingerprint is the XOR of some of the 64 slots from its
// start on.
type ribbon struct {
	width  uint64 // Bits in a slot.
	layers []layer
	codes  []byte // Two bits for each bucket.
	blocks []byte // For every 64 slots, one word for each bit of the width.
	tail   []byte // The partial last block in the same layout, and a block of zeros.
}

type layer struct {
	starts      uint64
	firstStart  uint64
	firstBucket uint64
}

func decodeRibbonPair(d *frame.Decoder) *ribbonPair {
	width := d.VarIn("a ribbon's width", 0, maxWidth)
	p := &ribbonPair{share: d.VarIn("a ribbon's share", 0, math.MaxUint32)}
	if width == maxWidth && p.share != 0 {
		d.Damaged("a ribbon is wider than %d bits", maxWidth)
	}
	p.ribbons[0].decode(d, width)
	if p.share != 0 {
		p.ribbons[1].decode(d, width+1)
	}
	return p
}

func (r *ribbon) decode(d *frame.Decoder, width uint64) {
	if width == 0 {
		return
	}
	r.width = width
	var starts, buckets uint64
	for range d.VarIn("a ribbon's number of layers", 1, maxLayers) {
		n := d.VarIn("a layer's number of starts", 1, maxStarts)
		r.layers = append(r.layers, layer{starts: n, firstStart: starts, firstBucket: buckets})
		starts += n
		buckets += (n + startsPerBucket - 1) / startsPerBucket
	}
	slots := slotOf(starts-1) + d.VarIn("a ribbon's overhang", 0, slotsPerBlock)
	r.codes = d.Bits(2 * buckets)
	r.blocks = d.Array(slots/slotsPerBlock, 8*width)
	left := slots % slotsPerBlock
	packed := d.Bits(left * width)
	if d.Err() != nil {
		return
	}
	r.tail = make([]byte, 2*8*width)
	for i := range left * width {
		bit := i/left*slotsPerBlock + i%left
		r.tail[bit/8] |= packed[i/8] >> (i % 8) & 1 << (bit % 8)
	}
}

// slotOf returns the first slot of a start. There is a gap of one block after every 2^17 starts.
func slotOf(start uint64) uint64 {
	return start + slotsPerBlock*(start>>17)
}

func (p *ribbonPair) MayContain(high, low uint64) bool {
	digest := Mix(high ^ low)
	// The borrow picks the ribbon without a branch, which would often be mispredicted.
	_, wider := bits.Sub64(digest>>32, p.share, 0)
	r := &p.ribbons[wider&1]

	h, l := high, low
	for i := range r.layers {
		layer := &r.layers[i]
		start := scale(h, layer.starts)
		bucket := layer.firstBucket + start/startsPerBucket
		if start%startsPerBucket >= bumpedBelow[r.codes[bucket/4]>>(bucket%4*2)&3] {
			return r.matches(slotOf(layer.firstStart+start), l|1, digest)
		}
		h = high ^ Mix(low+uint64(i+1)*Golden)
		l = low ^ Mix(h)
	}
	return true
}

// matches reports whether the slots that the coefficients select XOR to the low bits of digest.
func (r *ribbon) matches(slot, coefficients, digest uint64) bool {
	first, second := r.block(slot/slotsPerBlock), r.block(slot/slotsPerBlock+1)
	offset := slot % slotsPerBlock
	inFirst, inSecond := coefficients<<offset, coefficients>>1>>(63-offset)
	var wrong uint64
	second = second[:len(first)]
	for i := 0; i <= len(first)-8; i += 8 {
		selected := binary.LittleEndian.Uint64(first[i:i+8])&inFirst ^ binary.LittleEndian.Uint64(second[i:i+8])&inSecond
		wrong |= uint64(bits.OnesCount64(selected)) ^ digest
		digest >>= 1
	}
	return wrong&1 == 0
}

func (r *ribbon) block(index uint64) []byte {
	size := 8 * r.width
	data, at := r.blocks, index*size
	if stored := uint64(len(data)); at >= stored {
		data, at = r.tail, at-stored
	}
	return data[at : at+size]
}
