package local

import (
	"fmt"
	"io/fs"

	"plbf.example/plbf/internal/errs"
	"plbf.example/plbf/internal/filter"
)

// Answers is the result of [Filter.Query].
type Answers struct {
	// Maybe has an answer for each key, in order. False is certain. True may be a false positive,
	// unless the query was [Exact].
	Maybe []bool
	// Malformed counts the keys that were not of the filter's key type. Such a key gets false,
	// unless it is a malformed name or URL below an entry.
	Malformed int
	// MalformedIndexes has the indexes of those keys, in ascending order.
	MalformedIndexes []int
}

// Contains reports whether key may be in the filter. False is certain. True may be a false
// positive, unless the query is [Exact].
//
// A key is any 0 to 65,536 bytes, so pass a binary key as string(b). A key that is not of the
// filter's key type fails with [ErrInvalidArgument]. Contains does not allocate,
// except for keys that are rare, such as a name that is not ASCII or a URL of over 2 KiB.
func (f *Filter) Contains(key string, opts ...Option) (bool, error) {
	if len(opts) == 0 && !f.contents.Filter.IsOtherModel("") {
		return f.contents.Filter.AskOne(f.contents.Allowlist, nil, &filter.Query{Key: key})
	}
	s := collect(opts)
	records, err := f.prepare(&s, 1)
	if err != nil {
		return false, err
	}
	return f.contents.Filter.AskOne(f.contents.Allowlist, records, s.query(key, 0))
}

// Query answers as [Filter.Contains] does for each of the keys. Malformed keys are only counted,
// unless all keys are malformed. If a key causes any other error, there are no answers.
func (f *Filter) Query(keys []string, opts ...Option) (Answers, error) {
	s := collect(opts)
	records, err := f.prepare(&s, len(keys))
	if err != nil {
		return Answers{}, err
	}
	answers := Answers{Maybe: make([]bool, len(keys))}
	for i, key := range keys {
		answer, err := f.contents.Filter.AskExact(f.contents.Allowlist, records, s.query(key, i))
		if err != nil {
			return Answers{}, fmt.Errorf("keys[%d]: %w", i, err)
		}
		answers.Maybe[i] = answer.Maybe
		if answer.Malformed {
			answers.Malformed++
			answers.MalformedIndexes = append(answers.MalformedIndexes, i)
		}
	}
	if err := f.contents.Filter.CheckSomeKeyIsWellFormed(keys, answers.Malformed); err != nil {
		return Answers{}, err
	}
	return answers, nil
}

// prepare checks the settings for a batch of n keys. It returns the records if the query is exact,
// or names another model.
func (f *Filter) prepare(s *settings, n int) (filter.Records, error) {
	if len(s.scores) != 0 && len(s.scores) != n {
		return nil, errs.New(errs.ErrInvalidArgument, "there are %d scores for %d keys; give one for each key", len(s.scores), n)
	}
	if err := filter.ValidateModelID(s.modelID); err != nil {
		return nil, err
	}
	switch {
	case !s.exact && (f.contents.Records == nil || !f.contents.Filter.IsOtherModel(s.modelID)):
		return nil, f.contents.Filter.CheckModel(s.modelID)
	case f.contents.Records == nil:
		return nil, errs.New(errs.ErrFailedPrecondition, "the file has no records to answer exactly from; export it with --with-records")
	case f.closed.Load():
		return nil, errs.New(errs.ErrFailedPrecondition, "an exact query needs the file: %w", fs.ErrClosed)
	}
	return f.contents.Records, f.contents.Records.Check()
}

// query returns the query for the key at index i.
func (s *settings) query(key string, i int) *filter.Query {
	q := &filter.Query{Key: key, ModelID: s.modelID}
	if len(s.scores) > 0 {
		q.Score, q.HasScore = s.scores[i], true
	}
	return q
}
