// Package coalesce lets concurrent single-key queries share calls.
//
// There is no timer. A caller sends its key at once, unless a call with the same options is under
// way. In that case it joins a batch, which is sent as soon as that call ends. So batches grow with
// the load. No caller joins a call that has been sent, so each sees the writes that came before it.
package coalesce

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"plbf.example/plbf/internal/rpcerr"
)

const maxBatchKeys = 1000

// A Key is what one caller asks. The options say whether the score is used.
type Key struct {
	Key   string
	Score float64
}

// Answers is the result of one query.
type Answers struct {
	Maybe     []bool // For each key.
	Malformed []int  // The indexes of the malformed keys.
}

// A SendFunc makes one query. The client's timeout ends at the deadline.
type SendFunc[Options any] func(ctx context.Context, deadline time.Time, options Options, keys []Key) (Answers, error)

// A Group shares calls among the callers whose options are equal. It is safe for concurrent use,
// and has no goroutine while it is idle.
type Group[Options comparable] struct {
	send    SendFunc[Options]
	timeout time.Duration

	mu     sync.Mutex
	queues map[Options]*queue // Only for options that have a call in flight.
}

// A queue holds the batches that wait for one running call.
type queue struct {
	waiting []*batch // Oldest first. None of them has been sent. Guarded by Group.mu.
}

type batch struct {
	ctx      context.Context // Canceled when the last caller has left.
	cancel   context.CancelFunc
	deadline time.Time // Of the first caller's timeout, which is the earliest.

	keys    []Key // Guarded by Group.mu until the batch is sent, and constant afterwards.
	callers int   // Guarded by Group.mu.

	done    chan struct{} // Closed once the fields below are set.
	answers Answers
	err     error
}

// New returns a group in which each caller's query takes at most the timeout, waiting included.
func New[Options comparable](send SendFunc[Options], timeout time.Duration) *Group[Options] {
	return &Group[Options]{send: send, timeout: timeout, queues: map[Options]*queue{}}
}

// Ask returns the answer for one key, which must be valid.
func (g *Group[Options]) Ask(ctx context.Context, options Options, key Key) (bool, error) {
	if err := ctx.Err(); err != nil {
		return false, rpcerr.FromContext(err)
	}
	deadline := time.Now().Add(g.timeout)
	q, b, index := g.enter(deadline, options, key)
	if b == nil {
		defer g.handOver(options, q)
		return g.askAlone(ctx, deadline, options, key)
	}
	select {
	case <-ctx.Done():
		g.leave(q, b)
		return false, rpcerr.FromContext(ctx.Err())
	case <-b.done:
	}
	if b.err == nil && !slices.Contains(b.answers.Malformed, index) {
		return b.answers.Maybe[index], nil
	}
	// A caller with a malformed key gets its error by asking alone.
	if b.err == nil || len(b.keys) > 1 && mayBeAnotherCallers(b.err) && time.Now().Before(deadline) {
		return g.askAlone(ctx, deadline, options, key)
	}
	return false, b.err
}

// mayBeAnotherCallers reports whether a single key, or the first caller's timeout, can have caused
// the failure of a shared call.
func mayBeAnotherCallers(err error) bool {
	code := status.Code(err)
	return code == codes.InvalidArgument || code == codes.DataLoss || code == codes.DeadlineExceeded
}

func (g *Group[Options]) askAlone(ctx context.Context, deadline time.Time, options Options, key Key) (bool, error) {
	answers, err := g.send(ctx, deadline, options, []Key{key})
	return err == nil && answers.Maybe[0], err
}

// enter puts the key in a batch. If it returns no batch, the caller has a call in flight instead.
func (g *Group[Options]) enter(deadline time.Time, options Options, key Key) (q *queue, b *batch, index int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if q = g.queues[options]; q == nil {
		q = &queue{}
		g.queues[options] = q
		return q, nil, 0
	}
	if n := len(q.waiting); n > 0 && len(q.waiting[n-1].keys) < maxBatchKeys {
		b = q.waiting[n-1]
	} else {
		b = &batch{deadline: deadline, done: make(chan struct{})}
		b.ctx, b.cancel = context.WithCancel(context.Background())
		q.waiting = append(q.waiting, b)
	}
	b.keys = append(b.keys, key)
	b.callers++
	return q, b, len(b.keys) - 1
}

// leave drops or cancels the batch if no caller is waiting for it any more.
func (g *Group[Options]) leave(q *queue, b *batch) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if b.callers--; b.callers == 0 {
		b.cancel()
		q.waiting = slices.DeleteFunc(q.waiting, func(other *batch) bool { return other == b })
	}
}

// handOver ends a caller's own call. A goroutine sends the batches that have formed meanwhile, so
// that the caller need not wait for them.
func (g *Group[Options]) handOver(options Options, q *queue) {
	b := g.next(options, q)
	if b == nil {
		return
	}
	go func() {
		for ; b != nil; b = g.next(options, q) {
			b.answers, b.err = g.send(b.ctx, b.deadline, options, b.keys)
			b.cancel()
			close(b.done)
			// The callers that were just woken often ask again at once. Yielding lets them join the next
			// batch, which would otherwise have only the other half of the callers.
			if len(b.keys) > 1 {
				runtime.Gosched()
			}
		}
	}()
}

// next returns the batch that takes the place of a finished call, or nil if none is waiting.
func (g *Group[Options]) next(options Options, q *queue) *batch {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(q.waiting) > 0 {
		b := q.waiting[0]
		q.waiting = slices.Delete(q.waiting, 0, 1)
		return b
	}
	delete(g.queues, options)
	return nil
}
