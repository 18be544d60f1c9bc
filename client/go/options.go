package plbf

import (
	"math/bits"
	"strings"
	"time"

	"plbf.example/plbf/internal/filter"
	"plbf.example/plbf/internal/rpcerr"
)

// An Option is an option of a query or a write. A call fails with [ErrInvalidArgument] if it is given
// an option that does not apply to it. A query's options are plain values, so they cost no allocation.
type Option struct {
	kind     optionKinds
	text     string
	scores   []float64
	position Position
	write    *writeOption
}

// writeOption is apart from Option, which every query copies.
type writeOption struct {
	ttl  time.Duration
	warn func(string)
}

// optionKinds is a set of kinds of Option.
type optionKinds uint16

const (
	optionScores optionKinds = 1 << iota
	optionModelID
	optionMinPosition
	optionExact
	optionMatches
	optionRequestID
	optionExplain
	optionTTL
	optionNote
	optionSource
	optionWarnings

	queryOptions = optionScores | optionModelID | optionMinPosition | optionExact
)

var optionNames = [...]string{
	"WithScores", "WithModelID", "WithMinPosition", "Exact", "WithMatches", "WithRequestID",
	"Explain", "WithTTL", "WithNote", "FromSource", "WithWarnings",
}

// WithScores gives a query or [Client.Add] one score from 0 to 1 for each key. A filter that was built
// with scores requires them, and other filters ignore them.
func WithScores(scores ...float64) Option { return Option{kind: optionScores, scores: scores} }

// WithModelID names the model that gave the scores of a query or of [Client.Add]. If the filter
// was built with another, a query ignores the scores, and looks the keys up as [Exact] does.
func WithModelID(id string) Option { return Option{kind: optionModelID, text: id} }

// WithMinPosition makes a query reflect all changes up to a position, such as that of another
// process's write. A server or a [Watcher] that has not reached it fails with [ErrUnavailable]. If that
// write has been lost, a server fails with [ErrDataLoss].
func WithMinPosition(position Position) Option {
	return Option{kind: optionMinPosition, position: position}
}

// Exact makes the daemon check each "maybe" against the keys' 128-bit hashes on its disk, so that true
// means "yes". It needs no scores, and ignores any. The query fails with [ErrFailedPrecondition] if the
// filter was imported without records.
func Exact() Option { return Option{kind: optionExact} }

// WithMatches makes [Client.Query] fill in [Answers.Matches]. It requires [Exact].
func WithMatches() Option { return Option{kind: optionMatches} }

// WithRequestID gives a write an id of up to 100 printable ASCII characters. For at least an hour,
// repeating the call with the same id has no further effect. The client's own retries are safe
// without this option.
func WithRequestID(id string) Option { return Option{kind: optionRequestID, text: id} }

// Explain makes [Client.Query] exact, and fill in [Answers.Explanations].
func Explain() Option { return Option{kind: optionExplain} }

// WithTTL makes the keys of [Client.Add] expire after this long, unless another add gives them longer.
func WithTTL(ttl time.Duration) Option { return Option{kind: optionTTL, write: &writeOption{ttl: ttl}} }

// WithNote gives the keys of [Client.Add] up to 512 bytes of text, which an [Explanation] shows.
func WithNote(note string) Option { return Option{kind: optionNote, text: note} }

// FromSource makes [Client.Remove] take the keys only from this source, such as "added".
func FromSource(name string) Option { return Option{kind: optionSource, text: name} }

// WithWarnings has warn called if a write does not have the effect that it seems to, as when the
// allowlist overrules an add. The text is for people, and its wording may change.
func WithWarnings(warn func(text string)) Option {
	return Option{kind: optionWarnings, write: &writeOption{warn: warn}}
}

// callOptions is the sum of a call's options.
type callOptions struct {
	given       optionKinds
	scores      []float64
	modelID     string
	requestID   string
	minPosition Position
}

// collect sums up the options of a call with the given number of keys. It returns a value, because
// storing through a pointer would move the caller's scores to the heap.
func collect(opts []Option, allowed optionKinds, keys int) (o callOptions, err error) {
	for i := range opts {
		opt := &opts[i]
		if opt.kind&^allowed != 0 {
			name := optionNames[bits.TrailingZeros16(uint16(opt.kind))]
			return o, invalidArgument("the option %s does not apply to this call", name)
		}
		o.given |= opt.kind
		switch opt.kind {
		case optionScores:
			o.scores = opt.scores
		case optionModelID:
			o.modelID = opt.text
		case optionRequestID:
			o.requestID = opt.text
		case optionMinPosition:
			o.minPosition = opt.position
		}
	}
	if n := len(o.scores); n != 0 && n != keys {
		return o, invalidArgument("there are %d scores for %d keys; give one score for each key, or none", n, keys)
	}
	return o, nil
}

func (o *callOptions) has(kind optionKinds) bool { return o.given&kind != 0 }

// query returns the question about the key with index i.
func (o *callOptions) query(i int, key string) *filter.Query {
	q := &filter.Query{Key: key, ModelID: o.modelID}
	if len(o.scores) > 0 {
		q.Score, q.HasScore = o.scores[i], true
	}
	return q
}

// validate checks a batch before any of it is sent, so that the index in an error refers to the
// caller's batch and not to a part.
func (o *callOptions) validate(keys []string) error {
	if err := validateModelID(o.modelID); err != nil {
		return err
	}
	for i, key := range keys {
		if err := o.query(i, key).Validate(); err != nil {
			return rpcerr.Prefix(err, "keys[%d]", i)
		}
	}
	return nil
}

func validateModelID(id string) error {
	if err := filter.ValidateModelID(id); err != nil {
		return rpcerr.WithCode(err)
	}
	return nil
}

func isPrintableASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' })
}

// sanitizeName makes a name safe for a protobuf string, because gRPC reports invalid UTF-8 as an
// internal error. The server still rejects the name, and says why.
func sanitizeName(name string) string { return strings.ToValidUTF8(name, "?") }
