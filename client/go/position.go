package plbf

import (
	"sync"

	"plbf.example/plbf/plbfpb"
)

// A Position is a point in the order of a filter's changes. Writes return one, and [WithMinPosition]
// and [Watcher.WaitFor] take one. It may be sent to another process.
type Position struct {
	FilterID          uint64 // Changes when a filter is dropped and built again.
	Offset            uint64 // Rises with every add and removal.
	Sequence          uint64 // Rises with builds and rollbacks too.
	Origin            uint64 // An opaque value by which a lost write is recognized.
	AllowlistRevision uint64 // Rises with every change of the filter's allowlist.
}

// lacks reports whether other is in the future of p.
func (p Position) lacks(other Position) bool {
	return other.Sequence > p.Sequence || other.FilterID == p.FilterID &&
		(other.Offset > p.Offset || other.AllowlistRevision > p.AllowlistRevision)
}

func positionFromProto(p *plbfpb.Position) Position {
	return Position{p.GetFilterId(), p.GetOffset(), p.GetSequence(), p.GetOrigin(), p.GetAllowlistRevision()}
}

func (p Position) toProto() *plbfpb.Position {
	return &plbfpb.Position{
		FilterId:          p.FilterID,
		Offset:            p.Offset,
		Sequence:          p.Sequence,
		Origin:            p.Origin,
		AllowlistRevision: p.AllowlistRevision,
	}
}

// writePositions has the position of a client's latest write to each filter. Queries require it,
// which gives read-your-writes consistency on any replica.
type writePositions struct {
	mu       sync.Mutex
	byFilter map[string]Position
}

func (w *writePositions) latest(filter string) Position {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.byFilter[filter]
}

// remember records a write. Before is what latest returned before the write was sent. The write
// replaces that even with a lower sequence, which it has only if before has been lost.
func (w *writePositions) remember(filter string, position, before Position) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if latest := w.byFilter[filter]; position.Sequence > latest.Sequence || latest == before {
		if w.byFilter == nil {
			w.byFilter = map[string]Position{}
		}
		w.byFilter[filter] = position
	}
}

// require makes a query require both the requested position and the latest write to its filter.
func (w *writePositions) require(requested Position, request *plbfpb.QueryRequest) {
	earlier, later := w.latest(request.Filter), requested
	if earlier.Sequence > later.Sequence {
		earlier, later = later, earlier
	}
	if later != (Position{}) {
		request.MinPosition = later.toProto()
	}
	if earlier.Origin != 0 && earlier != later {
		request.EarlierPosition = earlier.toProto()
	}
}
