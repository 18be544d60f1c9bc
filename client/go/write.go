package plbf

import (
	"context"
	"crypto/rand"
	"fmt"

	"plbf.example/plbf/internal/pool"
	"plbf.example/plbf/plbfpb"
)

// Add adds keys to a filter, and returns once they are stored and visible to queries. The options are
// [WithScores], [WithModelID] and [WithRequestID].
//
// Every write of more than a megabyte is sent in parts, so after an error some of it may be stored.
func (c *Client) Add(ctx context.Context, filter string, keys []string, opts ...Option) (Position, error) {
	return c.write(ctx, plbfpb.QueryService_AddKeys_FullMethodName, filter, keys, opts, optionScores|optionModelID)
}

// Remove removes keys from a filter. A removed key gets "no" until the next compaction, and is then an
// ordinary non-key. The only option is [WithRequestID].
func (c *Client) Remove(ctx context.Context, filter string, keys []string, opts ...Option) (Position, error) {
	return c.write(ctx, plbfpb.QueryService_RemoveKeys_FullMethodName, filter, keys, opts, 0)
}

// AddToAllowlist makes a filter answer "no" to these keys, whatever is built or added, until they are
// taken off the list. The only option is [WithRequestID].
func (c *Client) AddToAllowlist(ctx context.Context, filter string, keys []string, opts ...Option) (Position, error) {
	return c.write(ctx, plbfpb.QueryService_AddToAllowlist_FullMethodName, filter, keys, opts, 0)
}

// RemoveFromAllowlist takes keys off a filter's allowlist. The only option is [WithRequestID].
func (c *Client) RemoveFromAllowlist(ctx context.Context, filter string, keys []string, opts ...Option) (Position, error) {
	return c.write(ctx, plbfpb.QueryService_RemoveFromAllowlist_FullMethodName, filter, keys, opts, 0)
}

func (c *Client) write(ctx context.Context, method, filter string, keys []string, opts []Option, allowed optionKinds) (Position, error) {
	const maxIDBytes = 100
	o, err := collect(opts, allowed|optionRequestID, len(keys))
	if err != nil {
		return Position{}, err
	}
	if err := o.validate(keys); err != nil {
		return Position{}, err
	}
	id := o.requestID
	if len(id) > maxIDBytes || !isPrintableASCII(id) {
		return Position{}, invalidArgument("the request id must be at most %d printable ASCII characters", maxIDBytes)
	}
	if id == "" {
		id = rand.Text()
	}

	var position Position
	part := 0
	for batch := range packBatches(keys, o.scores) {
		request := &plbfpb.ChangeKeysRequest{
			Filter:    sanitizeName(filter),
			Batch:     batch,
			ModelId:   o.modelID,
			RequestId: fmt.Sprintf("%s/%d", id, part),
		}
		response := &plbfpb.ChangeKeysResponse{}
		before := c.writes.latest(filter)
		if err := c.pool.Write(ctx, pool.Call{Method: method, Request: request, Response: response}); err != nil {
			return Position{}, err
		}
		position = positionFromProto(response.Position)
		c.writes.remember(filter, position, before)
		part++
	}
	return position, nil
}
