package filter

import "plbf.example/plbf/internal/frame"

const (
	weightCount  = 1 << 16
	maxWeight    = 31
	scoredPrefix = 128   // Later bytes of a key do not affect its score.
	lowestOffset = 16384 // The stored lowest sum is higher by this much, so that it is not negative.
)

// model is the built-in model: a linear function of hashed n-grams of a key's bytes and their kinds.
type model struct {
	// weights holds each weight plus maxWeight, and kinds is a copy of byteKinds. Both choices save
	// instructions for each byte of a key, where a query spends most of its time.
	weights [weightCount]uint8
	kinds   [256]uint8

	lowest   int
	shift    uint
	segments int
}

// byteKinds groups the bytes that play the same part in a key's shape.
var byteKinds = func() (kinds [256]uint8) {
	for b := 1; b < len(kinds); b++ {
		switch {
		case b >= 'a' && b <= 'z':
			kinds[b] = 2
		case b >= 'A' && b <= 'Z':
			kinds[b] = 3
		case b >= '0' && b <= '9':
			kinds[b] = 4
		case b >= 0x80:
			kinds[b] = 5
		default:
			kinds[b] = 1
		}
	}
	for i, b := range []byte(` !"#$%&'()*+,-./:;=?@[\]_~`) {
		kinds[b] = uint8(6 + i)
	}
	return kinds
}()

func decodeModel(d *frame.Decoder) *model {
	m := &model{kinds: byteKinds}
	for i := range m.weights {
		m.weights[i] = maxWeight
	}
	m.lowest = int(d.VarIn("the model's lowest sum", 0, 2*lowestOffset)) - lowestOffset
	m.shift = uint(d.VarIn("the model's shift", 0, 15))
	m.segments = int(d.VarIn("the model's number of segments", 1, 2*lowestOffset))
	count := d.VarIn("the model's number of weights", 0, weightCount)
	gapBits := d.VarIn("the parameter of the model's gaps", 0, 16)
	sizeBits := d.VarIn("the parameter of the model's weights", 0, 16)
	length := d.VarIn("the length of the model's code", 0, 64*weightCount)
	code := bitReader{data: d.Bits(length), end: length}
	if d.Err() != nil {
		return nil
	}
	var index uint64
	for range count {
		index += code.rice(gapBits)
		negative := code.bit() == 1
		size := code.rice(sizeBits) + 1
		if index >= weightCount || size > maxWeight {
			d.Damaged("a weight of the model is out of range")
			return nil
		}
		if negative {
			m.weights[index] -= uint8(size)
		} else {
			m.weights[index] += uint8(size)
		}
		index++
	}
	if code.next != code.end {
		d.Damaged("the model's weights take %d bits, and not %d", code.next, code.end)
	}
	return m
}

// segment scores a canonical form.
func (m *model) segment(form []byte) int {
	sum := int(m.weights[0xff00|min(len(form), 255)]) - maxWeight
	form = form[:min(len(form), scoredPrefix)]
	var bytes, shape uint32
	for _, b := range form {
		bytes = bytes<<8 | uint32(b)
		shape = shape<<5 | uint32(m.kinds[b])
		sum += m.weigh(bytes, shape)
	}
	sum += m.weigh(bytes<<8, shape<<5)
	sum -= 3 * maxWeight * (len(form) + 1)
	return min(max(sum-m.lowest, 0)>>m.shift, m.segments-1)
}

func (m *model) weigh(bytes, shape uint32) int {
	return int(m.weights[uint16(bytes)]) + int(m.weights[bytes*0x9e3779b1>>16]) + int(m.weights[shape*0x85ebca6c>>16])
}

// bitReader reads the lowest bit of each byte first. Past the end it reads zeros, and goes on
// counting.
type bitReader struct {
	data      []byte
	next, end uint64
}

func (r *bitReader) bit() uint64 {
	i := r.next
	r.next++
	if i >= r.end {
		return 0
	}
	return uint64(r.data[i/8] >> (i % 8) & 1)
}

func (r *bitReader) rice(lowBits uint64) uint64 {
	var value uint64
	for r.bit() == 1 {
		value += 1 << lowBits
	}
	for i := range lowBits {
		value |= r.bit() << i
	}
	return value
}
