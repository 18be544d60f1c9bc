package plbf

import (
	"maps"

	"plbf.example/plbf/internal/filter"
	"plbf.example/plbf/plbfpb"
)

// A filterCopy is a watcher's copy of a filter. The zero value is no copy. Values that were copied
// from each other share the filter, which takes adds and removals in place. The rest is immutable.
type filterCopy struct {
	filter     *filter.Filter
	allowlist  *filter.Allowlist
	snapshotID uint64
	version    uint64
	position   Position
	origins    versionVector
}

// hasPassedWithout reports whether the copy's history has another event at that position's sequence.
func (c *filterCopy) hasPassedWithout(other Position) bool {
	return other.Sequence <= c.position.Sequence && c.origins.lacks(other.Origin, other.Sequence)
}

// A versionVector summarizes a history of events: for each origin, the sequence of its latest event.
//
// If a data folder is restored, or NATS loses the end of the log, the same sequences are used again, so
// a sequence alone does not identify a write. But the origin of a lost write has ended, and so stays
// below that sequence in the new history's vector.
type versionVector struct {
	latest       map[uint64]uint64
	completeFrom uint64 // Events before this sequence may be missing. With 0, any event may be.
}

// lacks reports whether the history, which must have reached the sequence, certainly lacks that
// origin's event.
func (v versionVector) lacks(origin, sequence uint64) bool {
	return origin != 0 && v.completeFrom != 0 && sequence >= v.completeFrom && v.latest[origin] < sequence
}

// merged returns a new vector that also has the entries of a message.
func (v versionVector) merged(changed *plbfpb.WatchFilterResponse_CaughtUp) versionVector {
	latest := make(map[uint64]uint64, len(v.latest))
	maps.Copy(latest, v.latest)
	maps.Copy(latest, changed.Origins)
	maps.DeleteFunc(latest, func(_, sequence uint64) bool { return sequence < changed.OriginsFrom })
	return versionVector{latest, changed.OriginsFrom}
}
