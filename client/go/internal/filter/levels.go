package filter

import (
	"encoding/binary"
	"slices"

	"plbf.example/plbf/internal/backup"
	"plbf.example/plbf/internal/frame"
	"plbf.example/plbf/internal/keys"
)

// levelFilters share the target rate among the several lookups of one query.
type levelFilters struct {
	present keys.Levels
	backups [256]backup.Filter // Nil for a level without keys.
	nonKeys []uint64           // The ascending high halves of common parents that are not keys.
}

func decodeLevelFilters(d *frame.Decoder) *levelFilters {
	l := &levelFilters{}
	for range d.VarIn("the number of levels", 0, uint64(len(l.backups))) {
		level := d.U8()
		if l.backups[level] != nil {
			d.Damaged("level %d has two filters", level)
		}
		l.present = l.present.With(level)
		l.backups[level] = backup.Decode(d)
	}
	for high := range slices.Chunk(d.Array(d.Var(), 8), 8) {
		l.nonKeys = append(l.nonKeys, binary.LittleEndian.Uint64(high))
	}
	if !slices.IsSorted(l.nonKeys) {
		d.Damaged("the known non-keys are out of order")
	}
	return l
}

func (l *levelFilters) mayContain(h Hash) bool {
	b := l.backups[h.level()]
	return b != nil && b.MayContain(h.High, backup.Mix(h.Low+backup.Golden))
}

func (l *levelFilters) isKnownNonKey(h Hash) bool {
	_, found := slices.BinarySearch(l.nonKeys, h.High)
	return found
}
