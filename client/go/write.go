package plbf

import (
	"context"
	"crypto/rand"
	"fmt"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"

	"plbf.example/plbf/internal/pool"
	"plbf.example/plbf/plbfpb"
)

// Add adds keys to a filter, and returns once they are stored and visible to queries. The options are
// [WithScores], [WithModelID], [WithTTL], [WithNote], [WithWarnings] and [WithRequestID].
//
// Every write of more than a megabyte is sent in parts, so after an error some of it may be stored.
func (c *Client) Add(ctx context.Context, filter string, keys []string, opts ...Option) (Position, error) {
	return c.write(ctx, plbfpb.QueryService_AddKeys_FullMethodName, filter, keys, opts, optionScores|optionModelID|optionTTL|optionNote|optionWarnings)
}

// Remove removes keys from a filter. A removed key gets "no" until the next compaction, and is then an
// ordinary non-key. The options are [FromSource], [WithWarnings] and [WithRequestID].
func (c *Client) Remove(ctx context.Context, filter string, keys []string, opts ...Option) (Position, error) {
	return c.write(ctx, plbfpb.QueryService_RemoveKeys_FullMethodName, filter, keys, opts, optionSource|optionWarnings)
}

// AddToAllowlist makes a filter answer "no" to these keys, whatever is built or added, until they are
// taken off the list. The options are [WithWarnings] and [WithRequestID].
func (c *Client) AddToAllowlist(ctx context.Context, filter string, keys []string, opts ...Option) (Position, error) {
	return c.write(ctx, plbfpb.QueryService_AddToAllowlist_FullMethodName, filter, keys, opts, optionWarnings)
}

// RemoveFromAllowlist takes keys off a filter's allowlist. The only option is [WithRequestID].
func (c *Client) RemoveFromAllowlist(ctx context.Context, filter string, keys []string, opts ...Option) (Position, error) {
	return c.write(ctx, plbfpb.QueryService_RemoveFromAllowlist_FullMethodName, filter, keys, opts, 0)
}

// writeDetails is the sum of the options that only writes have.
type writeDetails struct {
	ttlSeconds   *float64
	note, source string
	warn         func(string)
}

func collectWriteDetails(opts []Option) (writeDetails, error) {
	details := writeDetails{warn: func(string) {}}
	for _, opt := range opts {
		switch {
		case opt.kind == optionTTL:
			details.ttlSeconds = proto.Float64(opt.write.ttl.Seconds())
		case opt.kind == optionNote:
			details.note = opt.text
		case opt.kind == optionSource && opt.text == "":
			return details, invalidArgument("FromSource needs the name of a source")
		case opt.kind == optionSource:
			details.source = sanitizeName(opt.text)
		case opt.kind == optionWarnings && opt.write.warn != nil:
			details.warn = opt.write.warn
		}
	}
	if !utf8.ValidString(details.note) {
		return details, invalidArgument("the note is not UTF-8")
	}
	return details, nil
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

	details, err := collectWriteDetails(opts)
	if err != nil {
		return Position{}, err
	}

	var position Position
	part := 0
	for batch := range packBatches(keys, o.scores) {
		request := &plbfpb.ChangeKeysRequest{
			Filter:     sanitizeName(filter),
			Batch:      batch,
			ModelId:    o.modelID,
			RequestId:  fmt.Sprintf("%s/%d", id, part),
			TtlSeconds: details.ttlSeconds,
			Note:       details.note,
			Source:     details.source,
		}
		response := &plbfpb.ChangeKeysResponse{}
		before := c.writes.latest(filter)
		if err := c.pool.Write(ctx, pool.Call{Method: method, Request: request, Response: response}); err != nil {
			return Position{}, err
		}
		position = positionFromProto(response.Position)
		c.writes.remember(filter, position, before)
		for _, warning := range response.Warnings {
			details.warn(warning)
		}
		part++
	}
	return position, nil
}
