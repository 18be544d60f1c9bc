package plbf

import (
	"context"
	"errors"
	"strings"
	"time"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf/internal/coalesce"
	"plbf.example/plbf/internal/filter"
	"plbf.example/plbf/internal/rpcerr"
)

// Contains answers from the copy. False is certain, and true may be a false positive. It takes no lock
// and does not allocate, except when a key enters the sample of [WithSampling]. A malformed key fails
// with [ErrInvalidArgument]. The options are [WithScores], [WithModelID] and [WithMinPosition].
//
// It waits for the network only if the filter was built with another model id. The daemon then answers
// from its records, within the client's timeout.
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
	if err := validateModelID(o.modelID); err != nil {
		return Answers{}, err
	}
	if state.filter.IsOtherModel(o.modelID) {
		return w.queryDaemon(keys, &o)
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
			answers.MalformedIndexes = append(answers.MalformedIndexes, i)
		}
		if w.sampler != nil {
			w.sampler.Offer(q)
		}
	}
	if err := state.filter.CheckSomeKeyIsWellFormed(keys, answers.Malformed); err != nil {
		return Answers{}, rpcerr.WithCode(err)
	}
	return answers, nil
}

// Confirm gives an exact answer. It answers "no" from the copy, and checks only a "maybe" with the
// daemon, as [Client.Contains] does with [Exact]. A replica that is behind the copy does not answer
// that check. A filter with the caller's scores has every key checked, because an exact answer does
// not depend on the score. The options are those of [Watcher.Contains].
//
// If the copy says "maybe" and the check fails, Confirm returns true and the error. If the copy itself
// cannot answer, it returns false and the error.
func (w *Watcher) Confirm(ctx context.Context, key string, opts ...Option) (bool, error) {
	o, err := collect(opts, queryOptions, 1)
	if err != nil {
		return false, err
	}
	return w.confirm(ctx, key, &o)
}

var errNoRecords = rpcerr.New(codes.FailedPrecondition,
	"a watcher's copy has no records to answer exactly from; use Confirm")

func (w *Watcher) contains(key string, o *callOptions) (bool, error) {
	state, err := w.usableState(o)
	if err != nil {
		return false, err
	}
	if state.filter.IsOtherModel(o.modelID) {
		listed, err := w.confirm(w.client.open, key, o)
		return listed && err == nil, err
	}
	return w.ask(state, nil, o.query(0, key))
}

func (w *Watcher) confirm(ctx context.Context, key string, o *callOptions) (bool, error) {
	state, err := w.usableState(o)
	if err != nil {
		return false, err
	}
	if maybe, err := w.ask(state, filter.Unchecked{}, o.query(0, key)); !maybe {
		return false, err
	}
	// The clone keeps the caller's key off the heap, which is what a "no" needs.
	listed, err := w.client.shared.Ask(ctx, w.exactParams(o), coalesce.Key{Key: strings.Clone(key)})
	return listed || err != nil, err
}

func (w *Watcher) ask(state *watchState, records filter.Records, q *filter.Query) (bool, error) {
	maybe, err := state.filter.AskOne(state.allowlist, records, q)
	if err != nil {
		return false, rpcerr.WithCode(err)
	}
	// A sample is sent as an ordinary query, which needs the model's scores.
	if w.sampler != nil && state.filter.CanAsk(q) {
		w.sampler.Offer(q)
	}
	return maybe, nil
}

func (w *Watcher) queryDaemon(keys []string, o *callOptions) (Answers, error) {
	if err := o.validate(keys); err != nil {
		return Answers{}, err
	}
	return w.client.query(w.client.open, time.Time{}, w.exactParams(o), keys, nil)
}

// exactParams must be called after the copy has answered, so that the position includes whichever
// change caused that answer.
func (w *Watcher) exactParams(o *callOptions) queryParams {
	return queryParams{filter: w.name, modelID: strings.Clone(o.modelID), minPosition: *w.received.Load(), exact: true}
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
			"the copy of '%s' has a different history from the minimum position, so writes have been lost", w.name)
	case state.position.lacks(o.minPosition):
		return nil, rpcerr.New(codes.Unavailable, "the copy of '%s' has not reached the minimum position", w.name)
	}
	return state, nil
}
