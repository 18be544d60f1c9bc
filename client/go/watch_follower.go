package plbf

import (
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"plbf.example/plbf/internal/pool"
	"plbf.example/plbf/internal/rpcerr"
	"plbf.example/plbf/plbfpb"
)

const (
	minWatchBackoff = 50 * time.Millisecond
	maxWatchBackoff = time.Second
)

// A follower is the goroutine that keeps a watcher's copy up to date, by one WatchFilter call after
// another.
type follower struct {
	watcher *Watcher
	// The latest event whose changes the published copy may have. A new replica must have applied it,
	// or keys would vanish from the copy.
	lastSequence uint64
	lastEventID  uint64
}

func (f *follower) run(ctx context.Context) {
	w := f.watcher
	failures := 0
	for backoff := minWatchBackoff; ; backoff = min(2*backoff, maxWatchBackoff) {
		err := f.followOneServer(ctx)
		if ctx.Err() != nil {
			return
		}
		state := w.state.Load()
		if state.filter == nil {
			if failures++; w.client.pool.ShouldFailOver(err, failures) {
				continue
			}
		}
		if state.err == nil {
			backoff = minWatchBackoff
		}
		w.update(func(s *watchState) {
			s.err = err
			if errors.Is(err, ErrNotFound) {
				s.filterCopy = filterCopy{}
			}
		})
		select {
		case <-ctx.Done():
			return
		case <-time.After(backoff):
		}
	}
}

// followOneServer watches the filter on one server until that fails, and returns the failure.
func (f *follower) followOneServer(ctx context.Context) error {
	server := f.watcher.client.pool.Pick(ctx)
	for {
		if err := f.call(ctx, server); err != nil {
			return err
		}
	}
}

// call makes one WatchFilter call. It returns nil only if it ended the call to restart the clock.
func (f *follower) call(ctx context.Context, server *pool.Server) error {
	w := f.watcher
	held := w.state.Load().filterCopy
	request := &plbfpb.WatchFilterRequest{
		Filter:          w.name,
		SnapshotId:      held.snapshotID,
		Offset:          held.position.Offset,
		AllowlistDigest: proto.Uint64(held.allowlist.Digest()),
		Sequence:        f.lastSequence,
		EventId:         f.lastEventID,
		// The origin is left out, or a lost write of this client would cause a snapshot in every call.
		MinPosition: &plbfpb.Position{Sequence: max(f.lastSequence, w.client.writes.latest(w.name).Sequence)},
	}
	callCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	call := watchCall{follower: f, copy: held, published: true, clock: callClock{origin: time.Now()}}
	stream, err := plbfpb.NewQueryServiceClient(server.Conn()).WatchFilter(callCtx, request)
	if err != nil {
		return server.Finish(ctx, err)
	}
	call.events.stream = stream
	if err = call.applyEvents(); err == nil {
		return nil
	}
	switch call.events.err {
	case nil:
		// The server lags or has sent something unusable, so the next call should go to another.
		server.ReportOutage()
		return err
	case io.EOF:
		return rpcerr.New(codes.Internal, "the server ended the watch without a reason")
	default:
		return server.Finish(ctx, call.events.err)
	}
}
