package filter

import (
	"cmp"
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"plbf.example/plbf/internal/errs"
)

// HashSize is the size of a stored hash: its high and then its low half, both little-endian.
const HashSize = 16

// Hash is the 128-bit XXH3 of a key's canonical form. If the key type has levels, the lowest byte
// of High is the level.
type Hash struct{ High, Low uint64 }

// DecodeHash reads the hash at the start of b.
func DecodeHash(b []byte) Hash {
	return Hash{High: binary.LittleEndian.Uint64(b), Low: binary.LittleEndian.Uint64(b[8:])}
}

// ParseHashes reads hashes that are stored end to end.
func ParseHashes(b []byte) ([]Hash, error) {
	if len(b)%HashSize != 0 {
		return nil, errs.New(errs.ErrDataLoss, "a list of hashes has %d bytes, which is not a multiple of %d", len(b), HashSize)
	}
	hashes := make([]Hash, len(b)/HashSize)
	for i := range hashes {
		hashes[i] = DecodeHash(b[i*HashSize:])
	}
	return hashes, nil
}

// Compare orders hashes by High and then by Low.
func (h Hash) Compare(other Hash) int {
	if h.High != other.High {
		return cmp.Compare(h.High, other.High)
	}
	return cmp.Compare(h.Low, other.Low)
}

func hashOf(form []byte) Hash {
	sum := xxh3.Hash128(form)
	return Hash{High: sum.Hi, Low: sum.Lo}
}

func (h Hash) level() uint8 {
	return uint8(h.High)
}

func (h Hash) withLevel(level uint8) Hash {
	return Hash{High: h.High&^0xff | uint64(level), Low: h.Low}
}

func (h Hash) appendTo(b []byte) []byte {
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(b, h.High), h.Low)
}
