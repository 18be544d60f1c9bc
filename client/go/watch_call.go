package plbf

import (
	"time"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf/internal/filter"
	"plbf.example/plbf/internal/pool"
	"plbf.example/plbf/internal/rpcerr"
	"plbf.example/plbf/plbfpb"
)

var errUnexpectedEvent = rpcerr.New(codes.Internal, "the server sent an unexpected event in a watch")

// A watchCall applies the events of one WatchFilter call.
type watchCall struct {
	*follower
	events eventReader
	clock  callClock
	copy   filterCopy
	// A new snapshot lacks changes that the old copy has, so it is published only once it has caught up.
	published bool
	// Zero until the call first catches up. The time to download a snapshot is not the replica's lag.
	lagCountsFrom time.Time
}

// applyEvents returns nil only if the clock needs a new call.
func (c *watchCall) applyEvents() error {
	for !c.clock.needsNewCall() {
		event, err := c.events.next()
		if err != nil {
			return err
		}
		switch {
		case event.GetSnapshot() != nil:
			err = c.receiveSnapshot(event.GetSnapshot())
		case c.copy.filter == nil:
			err = errUnexpectedEvent
		case event.GetChanges() != nil:
			err = c.changeKeys(event)
		case event.GetAllowlistChanges() != nil:
			err = c.changeAllowlist(event)
		case event.GetCaughtUp() != nil:
			err = c.catchUp(event)
		default:
			err = errUnexpectedEvent
		}
		if err != nil {
			return rpcerr.WithCode(err)
		}
	}
	return nil
}

func (c *watchCall) receiveSnapshot(snapshot *plbfpb.WatchFilterResponse_Snapshot) error {
	chunks := &chunkReader{events: &c.events, unread: snapshot.SizeBytes}
	received, err := filter.Read(chunks, snapshot.SizeBytes)
	if err != nil {
		return err
	}
	c.copy = filterCopy{
		filter:     received,
		snapshotID: snapshot.Id,
		version:    snapshot.Version,
		position:   positionFromProto(snapshot.Position),
		origins:    c.copy.origins, // They last for the call.
	}
	c.published = false
	return nil
}

func (c *watchCall) changeKeys(event *plbfpb.WatchFilterResponse) error {
	changes := event.GetChanges()
	hashes, err := filter.ParseHashes(changes.Hashes)
	if err != nil {
		return err
	}
	c.copy.position.Offset = changes.Offset
	c.noteReceived(event)
	c.copy.filter.Apply(changes.Removed, hashes)
	c.publishChange()
	return nil
}

func (c *watchCall) changeAllowlist(event *plbfpb.WatchFilterResponse) error {
	changes := event.GetAllowlistChanges()
	hashes, err := filter.ParseHashes(changes.Hashes)
	if err != nil {
		return err
	}
	if changes.Removed {
		c.copy.allowlist = c.copy.allowlist.Without(hashes)
	} else {
		c.copy.allowlist = c.copy.allowlist.With(hashes)
	}
	c.noteReceived(event)
	c.publishChange()
	return nil
}

func (c *watchCall) catchUp(event *plbfpb.WatchFilterResponse) error {
	caughtUp, now := event.GetCaughtUp(), time.Now()
	if c.lagCountsFrom.IsZero() {
		c.copy.origins = versionVector{} // The first message of a call has all entries.
	}
	if c.lagCountsFrom.IsZero() || !c.published {
		c.lagCountsFrom = now
	}
	c.copy.origins = c.copy.origins.merged(caughtUp)
	c.copy.position.Sequence = event.Sequence
	c.copy.position.Origin = caughtUp.Origin
	c.copy.position.AllowlistRevision = caughtUp.AllowlistRevision
	asOf := c.clock.toLocalTime(caughtUp.CallSeconds, now)
	c.published = true
	c.noteReceived(event)
	c.watcher.update(func(s *watchState) { s.filterCopy, s.caughtUpAt, s.err = c.copy, asOf, nil })

	if c.watcher.client.pool.Size() > 1 && min(now.Sub(asOf), now.Sub(c.lagCountsFrom)) > pool.MaxReplicaLag {
		return pool.ErrStale
	}
	return nil
}

// noteReceived must be called before any query can see the event's changes.
func (c *watchCall) noteReceived(event *plbfpb.WatchFilterResponse) {
	if !c.published {
		return
	}
	c.lastSequence, c.lastEventID = event.Sequence, event.EventId
	received := c.copy.position
	received.Sequence, received.Origin = event.Sequence, 0
	c.watcher.received.Store(&received)
}

func (c *watchCall) publishChange() {
	if c.published {
		c.watcher.update(func(s *watchState) { s.filterCopy = c.copy })
	}
}
