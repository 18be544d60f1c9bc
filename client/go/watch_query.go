package plbf

import (
	"context"
	"errors"
	"strings"
	"time"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf/internal/coalesce"
	"plbf.example/plbf/internal/rpcerr"
)

// Contains answers from the copy. False is certain, and true may be a false positive. It never waits
// for the network, takes no lock and does not allocate, except when a key enters the sample of
// [WithSampling]. The options are [WithScores], [WithModelID] and [WithMinPosition].
func (w *Watcher) Contains(key string, opts ...Option) (bool, error) {
	if len(opts) == 0 {
		return w.contains(key, &callOptions{})
	}
	o, err := collect(opts, queryOptions, 1)
	if err != nil {
		return false, err
	}
	if o.has(optionExact) {
		return false, errNoRecords
	}
	return w.contains(key, &o)
}

// Query is [Watcher.Contains] for a batch of keys, all of which one version answers. It allocates only
// the result.
func (w *Watcher) Query(keys []string, opts ...Option) (Answers, error) {
	o, err := collect(opts, queryOptions, len(keys))
	if err != nil {
		return Answers{}, err
	}
	if o.has(optionExact) {
		return Answers{}, errNoRecords
	}
	state, err := w.usableState(&o)
	if err != nil {
		return Answers{}, err
	}
	if err := state.filter.CheckModel(o.modelID); err != nil {
		return Answers{}, rpcerr.WithCode(err)
	}
	answers := Answers{Maybe: make([]bool, len(keys)), Version: state.version, Position: state.position}
	for i, key := range keys {
		q := o.query(i, key)
		answer, err := state.filter.Ask(state.allowlist, q)
		if err != nil {
			return Answers{}, rpcerr.Prefix(err, "keys[%d]", i)
		}
		answers.Maybe[i] = answer.Maybe
		if answer.Malformed {
			answers.Malformed++
		}
		if w.sampler != nil {
			w.sampler.Offer(q)
		}
	}
	return answers, nil
}

// Confirm gives an exact answer. It answers "no" from the copy, and checks only a "maybe" with the
// daemon, as [Client.Contains] does with [Exact]. A replica that is behind the copy does not answer
// that check. The options are those of [Watcher.Contains].
//
// If the copy says "maybe" and the check fails, Confirm returns true and the error. If the copy itself
// cannot answer, it returns false and the error.
func (w *Watcher) Confirm(ctx context.Context, key string, opts ...Option) (bool, error) {
	o, err := collect(opts, queryOptions, 1)
	if err != nil {
		return false, err
	}
	if maybe, err := w.contains(key, &o); !maybe {
		return false, err
	}
	// The clones keep the caller's key and options off the heap, which is what a "no" needs.
	q := o.query(0, key)
	params := queryParams{
		filter:  w.name,
		modelID: strings.Clone(q.ModelID),
		// This is read after the answer, so that it includes whichever change caused the answer.
		minPosition: *w.received.Load(),
		exact:       true,
		hasScores:   q.HasScore,
	}
	listed, err := w.client.shared.Ask(ctx, params, coalesce.Key{Key: strings.Clone(key), Score: q.Score})
	return listed || err != nil, err
}

var errNoRecords = rpcerr.New(codes.FailedPrecondition,
	"a watcher's copy has no records to answer exactly from; use Confirm")

func (w *Watcher) contains(key string, o *callOptions) (bool, error) {
	state, err := w.usableState(o)
	if err != nil {
		return false, err
	}
	q := o.query(0, key)
	answer, err := state.filter.Ask(state.allowlist, q)
	if err != nil {
		return false, rpcerr.WithCode(err)
	}
	if w.sampler != nil {
		w.sampler.Offer(q)
	}
	return answer.Maybe, nil
}

// usableState returns the current state if its copy may answer a query with these options.
func (w *Watcher) usableState(o *callOptions) (*watchState, error) {
	state := w.state.Load()
	if state.filter == nil && errors.Is(state.err, ErrClosed) {
		return nil, state.err
	}
	if w.maxStaleness != 0 {
		if age := time.Since(state.caughtUpAt); age > w.maxStaleness && !errors.Is(state.err, ErrNotFound) {
			return nil, rpcerr.New(codes.Unavailable, "the copy of '%s' is %v old, and the maximum staleness is %v",
				w.name, age.Round(time.Millisecond), w.maxStaleness)
		}
	}
	switch {
	case state.filter == nil:
		return nil, rpcerr.New(codes.NotFound, "filter '%s' was dropped", w.name)
	case !o.has(optionMinPosition):
		return state, nil
	case state.hasPassedWithout(o.minPosition):
		return nil, rpcerr.New(codes.Unavailable,
			"the copy of '%s' has a different history from the minimum position, so NATS has lost writes", w.name)
	case state.position.lacks(o.minPosition):
		return nil, rpcerr.New(codes.Unavailable, "the copy of '%s' has not reached the minimum position", w.name)
	}
	return state, nil
}
