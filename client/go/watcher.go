package plbf

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf/internal/rpcerr"
	"plbf.example/plbf/internal/sample"
)

const defaultMaxStaleness = 5 * time.Minute

// A Watcher holds a copy of a filter in this process, and keeps it up to date. It is safe for
// concurrent use.
//
// A background goroutine receives changes and new versions, and resumes after a lost connection.
// During an outage, queries are answered from the last copy for a time; see [WithMaxStaleness].
// After the filter is dropped, queries fail with [ErrNotFound] until a filter of the same name is built.
type Watcher struct {
	client       *Client
	name         string
	maxStaleness time.Duration   // Zero for no limit.
	sampler      *sample.Sampler // Nil without sampling.

	// Only the watcher's goroutine stores these two.
	state atomic.Pointer[watchState]
	// received is at or after every change that a query can see, because it is stored before the change
	// is applied. It has no origin.
	received atomic.Pointer[Position]

	stop    context.CancelFunc
	stopped chan struct{}
}

// A watchState is immutable, so that queries take no lock.
type watchState struct {
	filterCopy
	caughtUpAt time.Time     // The copy has everything that the server had at this time.
	err        error         // Why the watch is interrupted.
	replaced   chan struct{} // Closed when there is a newer state.
}

// A WatchOption is an option of [Client.Watch].
type WatchOption struct {
	apply func(*Watcher) error
}

// WithMaxStaleness makes a watcher's queries fail with [ErrUnavailable] while [Watcher.Staleness]
// exceeds the limit, which must be at least 2 seconds, or 0 for no limit. The default is 5 minutes.
func WithMaxStaleness(limit time.Duration) WatchOption {
	return WatchOption{func(w *Watcher) error {
		if limit != 0 && limit < 2*time.Second {
			return invalidArgument("the maximum staleness is %v; it must be at least 2s, or 0 for no limit", limit)
		}
		w.maxStaleness = limit
		return nil
	}}
}

// Watch downloads a filter, and returns a watcher that keeps it up to date. It fails if no server can
// send the filter now. The context limits only this first download: the watcher runs until it or the
// client is closed.
func (c *Client) Watch(ctx context.Context, filter string, opts ...WatchOption) (*Watcher, error) {
	w := &Watcher{client: c, name: sanitizeName(filter), maxStaleness: defaultMaxStaleness, stopped: make(chan struct{})}
	for _, opt := range opts {
		if opt.apply == nil {
			continue
		}
		if err := opt.apply(w); err != nil {
			return nil, err
		}
	}
	state := &watchState{replaced: make(chan struct{})}
	w.state.Store(state)
	var running context.Context
	running, w.stop = context.WithCancel(c.open)
	if !c.startWatcher(func() { w.run(running) }) {
		return nil, rpcerr.AfterClose("client")
	}

	for state.filter == nil {
		err := state.err
		if err == nil {
			state, err = w.awaitChange(ctx, state)
		}
		if err != nil {
			w.Close()
			return nil, err
		}
	}
	return w, nil
}

// WaitFor returns once the copy has the changes up to a position, such as that of the caller's own
// write. It fails with [ErrDataLoss] if that write has been lost. Give ctx a deadline, because
// the position of a filter that has been dropped is never reached.
func (w *Watcher) WaitFor(ctx context.Context, position Position) error {
	began := time.Now()
	for state := w.state.Load(); ; {
		passed := state.hasPassedWithout(position)
		switch {
		case errors.Is(state.err, ErrClosed):
			return state.err
		// Until the copy is known to be current, it may be the copy that is of the lost history.
		case passed && !state.caughtUpAt.Before(began):
			return rpcerr.New(codes.DataLoss, "the server has lost that write; write it again")
		case !passed && state.position.FilterID == position.FilterID && !state.position.lacks(position):
			return nil
		}
		var err error
		if state, err = w.awaitChange(ctx, state); err != nil {
			return rpcerr.Prefix(err, "the copy of '%s' has not reached that position", w.name)
		}
	}
}

// Staleness returns the age of the copy: it has everything that the server had this long ago. The
// value stays under a second while the server can be reached.
func (w *Watcher) Staleness() time.Duration { return time.Since(w.state.Load().caughtUpAt) }

// Err returns nil while the watch is running, and otherwise the reason for the interruption. The
// watcher keeps trying to resume until it is closed.
func (w *Watcher) Err() error { return w.state.Load().err }

// Close ends the watch and releases the copy. Later queries fail with [ErrClosed]. It always returns
// nil.
func (w *Watcher) Close() error {
	w.stop()
	<-w.stopped
	return nil
}

func (w *Watcher) run(ctx context.Context) {
	defer close(w.stopped)
	var sampling sync.WaitGroup
	if w.sampler != nil {
		sampling.Go(func() { w.sendSamples(ctx) })
	}
	(&follower{watcher: w}).run(ctx)
	w.update(func(s *watchState) { s.filterCopy, s.err = filterCopy{}, rpcerr.AfterClose("watcher") })
	sampling.Wait()
}

// update publishes a changed state. Only the watcher's goroutine calls it.
func (w *Watcher) update(change func(*watchState)) {
	old := w.state.Load()
	state := *old
	state.replaced = make(chan struct{})
	change(&state)
	w.state.Store(&state)
	close(old.replaced)
}

func (w *Watcher) awaitChange(ctx context.Context, old *watchState) (*watchState, error) {
	select {
	case <-old.replaced:
		return w.state.Load(), nil
	case <-ctx.Done():
		return nil, rpcerr.FromContext(ctx.Err())
	}
}
