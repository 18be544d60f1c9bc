package plbf

import (
	"context"
	"time"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf/internal/rpcerr"
	"plbf.example/plbf/plbfpb"
)

// Answers is the result of a query for a batch of keys.
type Answers struct {
	// Maybe has an answer for each key, in order. False is certain. True may be a false positive,
	// unless the query was [Exact].
	Maybe []bool
	// Matches is set by [WithMatches]. It has for each key the most specific entry that covers it, such
	// as a parent domain or a network, or "" if the key got "no".
	Matches []string
	// Explanations is set by [Explain], and has one for each key.
	Explanations []Explanation
	// Malformed counts the keys that were not of the filter's key type. Such a key gets "no",
	// unless it is a malformed name or URL below an entry. If all keys are malformed, the query fails.
	Malformed int
	// MalformedIndexes has the indexes of those keys, in ascending order.
	MalformedIndexes []int
	// Version is the version that answered. If a batch was sent in parts, it answered the last part.
	Version uint64
	// Position is a point up to which the answers reflect all changes.
	Position Position
}

// An Explanation says why a key got its answer. It is empty if no entry and no allowlist covers the key.
type Explanation struct {
	Match   string   // The most specific entry that covers the key.
	Sources []string // Those that have this entry.

	// These four describe the entry's add, if it is in the source "added".
	ExpireTime time.Time // Zero if it never expires.
	Note       string
	AddedBy    string // The name of the token, or of the client's certificate.
	AddTime    time.Time

	AllowedBy string // The allowlist's entry that makes the answer "no".
}

func explanationFromProto(e *plbfpb.Explanation) Explanation {
	return Explanation{
		Match:      string(e.Match),
		Sources:    e.Sources,
		ExpireTime: timeFromProto(e.ExpireTime),
		Note:       e.Note,
		AddedBy:    e.AddedBy,
		AddTime:    timeFromProto(e.AddTime),
		AllowedBy:  string(e.AllowedBy),
	}
}

// queryParams is all of a query except its keys and scores.
type queryParams struct {
	filter      string
	modelID     string
	minPosition Position
	exact       bool
	matches     bool
	explain     bool
	hasScores   bool
}

func (o *callOptions) queryParams(filter string) queryParams {
	return queryParams{
		filter:      filter,
		modelID:     o.modelID,
		minPosition: o.minPosition,
		exact:       o.has(optionExact),
		matches:     o.has(optionMatches),
		explain:     o.has(optionExplain),
		hasScores:   len(o.scores) > 0,
	}
}

// Query asks the daemon about any number of keys. A batch above a megabyte is sent in parts, each with
// the client's timeout. The options are [WithScores], [WithModelID], [WithMinPosition], [Exact],
// [WithMatches] and [Explain].
func (c *Client) Query(ctx context.Context, filter string, keys []string, opts ...Option) (Answers, error) {
	o, err := collect(opts, queryOptions|optionMatches|optionExplain, len(keys))
	if err != nil {
		return Answers{}, err
	}
	if err := o.validate(keys); err != nil {
		return Answers{}, err
	}
	return c.query(ctx, time.Time{}, o.queryParams(filter), keys, o.scores)
}

// query sends valid keys. If the deadline is zero, each part has the client's timeout.
func (c *Client) query(ctx context.Context, deadline time.Time, params queryParams, keys []string, scores []float64) (Answers, error) {
	answers := Answers{Maybe: make([]bool, 0, len(keys))}
	for batch := range packBatches(keys, scores) {
		request := &plbfpb.QueryRequest{
			Filter:            sanitizeName(params.filter),
			Batch:             batch,
			ModelId:           params.modelID,
			Exact:             params.exact,
			WithMatches:       params.matches,
			Explain:           params.explain,
			AllowAllMalformed: len(answers.Maybe) > 0,
		}
		c.writes.require(params.minPosition, request)
		partDeadline := deadline
		if deadline.IsZero() {
			partDeadline = c.pool.Deadline()
		}
		response, err := c.pool.Query(ctx, partDeadline, request)
		if err != nil {
			return Answers{}, err
		}
		if err := answers.append(request, response); err != nil {
			return Answers{}, err
		}
	}
	return answers, nil
}

func (a *Answers) append(request *plbfpb.QueryRequest, response *plbfpb.QueryResponse) error {
	count, bitmap := len(request.Batch.Packed.Lengths), response.MaybeBitmap
	if len(bitmap) != (count+7)/8 || request.WithMatches && len(response.Matches) != count {
		return rpcerr.New(codes.Internal, "the server did not answer every key")
	}
	if len(a.Maybe) == 0 {
		a.Position = positionFromProto(response.Position)
	}
	a.Version = response.Version
	a.Malformed += int(response.MalformedKeys)
	for _, index := range response.MalformedIndexes {
		a.MalformedIndexes = append(a.MalformedIndexes, len(a.Maybe)+int(index))
	}
	for _, match := range response.Matches {
		a.Matches = append(a.Matches, string(match))
	}
	for _, explanation := range response.Explanations {
		a.Explanations = append(a.Explanations, explanationFromProto(explanation))
	}
	for i := range count {
		a.Maybe = append(a.Maybe, bitmap[i/8]>>(i%8)&1 != 0)
	}
	return nil
}
