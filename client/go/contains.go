package plbf

import (
	"context"
	"time"

	"plbf.example/plbf/internal/coalesce"
	"plbf.example/plbf/internal/rpcerr"
)

// Contains asks the daemon about one key. False is certain. True may be a false positive, unless the
// query is [Exact]. A malformed key fails with [ErrInvalidArgument].
// The other options are [WithScores], [WithModelID] and [WithMinPosition].
//
// Concurrent callers whose filter and options are equal, except for the score, share calls. A caller
// that is alone sends its key at once. Each caller keeps its own deadline and its own error, and no
// caller joins a call that has already been sent. A shared call does not carry the values of any
// caller's context, such as gRPC metadata.
func (c *Client) Contains(ctx context.Context, filter, key string, opts ...Option) (bool, error) {
	o, err := collect(opts, queryOptions, 1)
	if err != nil {
		return false, err
	}
	// A bad key would fail the call of every caller that shares it.
	q := o.query(0, key)
	if err := q.Validate(); err != nil {
		return false, rpcerr.WithCode(err)
	}
	return c.shared.Ask(ctx, o.queryParams(filter), coalesce.Key{Key: q.Key, Score: q.Score})
}

func (c *Client) sendShared(ctx context.Context, deadline time.Time, params queryParams, shared []coalesce.Key) (coalesce.Answers, error) {
	keys := make([]string, len(shared))
	var scores []float64
	for i, key := range shared {
		keys[i] = key.Key
		if params.hasScores {
			scores = append(scores, key.Score)
		}
	}
	answers, err := c.query(ctx, deadline, params, keys, scores)
	return coalesce.Answers{Maybe: answers.Maybe, Malformed: answers.MalformedIndexes}, err
}
