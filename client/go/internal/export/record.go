package export

import (
	"encoding/binary"
	"math"

	"plbf.example/plbf/internal/filter"
)

const (
	recordSize = filter.HashSize + 8
	strayScore = -1
)

// record is a key's hash and score. A key that was given several scores has a record for each.
type record struct {
	hash  filter.Hash
	score float64
}

func decodeRecord(b []byte) record {
	return record{
		hash:  filter.DecodeHash(b),
		score: math.Float64frombits(binary.LittleEndian.Uint64(b[filter.HashSize:])),
	}
}

// canFollow reports whether r has a valid score, and sorts strictly after previous.
func (r record) canFollow(previous record) bool {
	order := previous.hash.Compare(r.hash)
	return (r.score >= 0 && r.score <= 1 || r.score == strayScore) &&
		(order < 0 || order == 0 && previous.score < r.score)
}
