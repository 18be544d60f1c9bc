package filter

import (
	"math"

	"plbf.example/plbf/internal/backup"
	"plbf.example/plbf/internal/frame"
)

const (
	maxSegments = 1_000_000
	maxRegions  = 1000
)

// regions gives each segment of the score range its backup filter.
type regions struct {
	ofSegment []uint16
	backups   []backup.Filter
}

func decodeRegions(d *frame.Decoder, keys uint64) regions {
	segments := int(d.VarIn("the number of segments", 1, maxSegments))
	r := regions{ofSegment: make([]uint16, 0, segments)}
	count := 0
	for len(r.ofSegment) < segments && d.Err() == nil {
		run := d.VarIn("the length of a run of segments", 1, uint64(segments-len(r.ofSegment)))
		region := d.VarIn("a segment's region", 0, maxRegions-1)
		for range run {
			r.ofSegment = append(r.ofSegment, uint16(region))
		}
		count = max(count, int(region)+1)
	}
	for len(r.backups) < count && d.Err() == nil {
		r.backups = append(r.backups, decodeCountedBackup(d, count, keys))
	}
	return r
}

// decodeCountedBackup reads the backup of a region or of the strays. Its number of keys comes
// first, unless the filter has only one region.
func decodeCountedBackup(d *frame.Decoder, regions int, keys uint64) backup.Filter {
	if regions > 1 {
		d.VarIn("a backup's number of keys", 0, keys)
	}
	return backup.Decode(d)
}

// segmentOf returns the segment i for which i / n < score <= (i + 1) / n, or 0 for a score of 0.
func (r *regions) segmentOf(score float64) int {
	n := float64(len(r.ofSegment))
	// The product is rounded, so it can be one too high or too low. The borders decide.
	i := math.Ceil(score*n) - 1
	if score <= i/n {
		i--
	} else if score > (i+1)/n {
		i++
	}
	return max(int(i), 0)
}

func (r *regions) mayContain(segment int, h Hash) bool {
	return r.backups[r.ofSegment[segment]].MayContain(h.High, h.Low)
}
