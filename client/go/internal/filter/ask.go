package filter

import (
	"unsafe"

	"plbf.example/plbf/internal/errs"
	"plbf.example/plbf/internal/keys"
)

// A canonical form is built on the stack. Go clears the buffer for each query, so short keys get a
// small one. Keys that outgrow the large one move to the heap.
const (
	shortKey    = 160
	smallBuffer = 384
	largeBuffer = 4096
)

// Records is the exact set of a snapshot's hashes.
type Records interface {
	Contains(Hash) (bool, error)
	// HasLapsed reports whether a key of the snapshot, or an added one, has lost its last source.
	HasLapsed(Hash) (bool, error)
}

// Unchecked takes the place of the records where someone else confirms each maybe.
type Unchecked struct{}

// Contains reports that the hash may be in the set.
func (Unchecked) Contains(Hash) (bool, error) { return true, nil }

// HasLapsed reports that the key may still be listed.
func (Unchecked) HasLapsed(Hash) (bool, error) { return false, nil }

// Ask answers one query. It validates q, and does not keep it. It takes a pointer because copying
// the Query from call to call slows a lookup by about a tenth.
func (f *Filter) Ask(allow *Allowlist, q *Query) (Answer, error) {
	return f.AskExact(allow, nil, q)
}

// AskOne is AskExact for a call with a single key, which fails if the key is malformed.
func (f *Filter) AskOne(allow *Allowlist, records Records, q *Query) (bool, error) {
	answer, err := f.AskExact(allow, records, q)
	if answer.Malformed {
		return false, f.malformedError(q.Key, 1)
	}
	return answer.Maybe, err
}

// AskExact is like Ask, but checks each maybe of the snapshot against records, unless that is nil.
// With records, the answer depends on neither the score nor the model id.
func (f *Filter) AskExact(allow *Allowlist, records Records, q *Query) (Answer, error) {
	if err := q.Validate(); err != nil {
		return Answer{}, err
	}
	if records == nil && !f.CanAsk(q) {
		if err := f.matchModel(q.ModelID); err != nil {
			return Answer{}, err
		}
		return Answer{}, errs.New(errs.ErrInvalidArgument, "the filter was built with the caller's scores, so each key needs a score")
	}
	s := &search{filter: f, allow: allow, records: records, score: q.Score}
	// The key is only read, so it need not be copied.
	key := unsafe.Slice(unsafe.StringData(q.Key), len(q.Key))
	switch {
	case f.snapshot.KeyType == keys.Bytes:
		maybe, err := s.single(key)
		return Answer{Maybe: maybe}, err
	case len(key) <= shortKey:
		var buf [smallBuffer]byte
		return s.typed(buf[:], key)
	default:
		return s.long(key)
	}
}

// CanAsk reports whether q has the model id, and the score, that Ask needs.
func (f *Filter) CanAsk(q *Query) bool {
	return !f.IsOtherModel(q.ModelID) && (q.HasScore || f.snapshot.Scoring != ScoringCaller)
}

// search holds what all lookups of one query share.
type search struct {
	filter  *Filter
	allow   *Allowlist
	records Records
	score   float64
}

// long is separate so that other queries do not need its large stack frame.
//
//go:noinline
func (s *search) long(key []byte) (Answer, error) {
	var buf [largeBuffer]byte
	return s.typed(buf[:], key)
}

func (s *search) typed(buf, key []byte) (answer Answer, err error) {
	keyType := s.filter.snapshot.KeyType
	form, ok := keyType.CanonicalQuery(buf, key)
	answer.Malformed = !ok
	switch {
	case !ok && len(form) == 0: // The key has no lookups.
	case keyType.HasLevels():
		answer.Maybe, err = s.covered(form)
	default:
		answer.Maybe, err = s.single(form)
	}
	return answer, err
}

// single answers a key that only its own entry can cover.
func (s *search) single(form []byte) (bool, error) {
	h := hashOf(form)
	found, err := s.lookup(form, h)
	return found && !s.allow.has(h), err
}

// covered answers a key that has a lookup at each of several levels.
//
// The lookups are not one atomic step. If a parent is added and then its child is removed, a query
// could miss the parent before the add and the child after the removal. So a no counts only if no
// batch of removals began meanwhile. A batch that began earlier is harmless, because what it leaves
// in place was there before it began.
func (s *search) covered(form []byte) (bool, error) {
	snapshot, changes := &s.filter.snapshot, &s.filter.changes
	lookups := keys.Lookups{Type: snapshot.KeyType, Form: form}
	levels := lookups.Levels()
	for {
		removals := changes.removals.Load()
		inUse := snapshot.levels.present.Union(changes.levels())
		for level := range levels.Intersection(inUse).All {
			entry := lookups.At(level)
			found, err := s.lookup(entry, hashOf(entry).withLevel(level))
			if found || err != nil {
				return found && !s.allow.covers(&lookups, levels), err
			}
		}
		if changes.removals.Load() == removals {
			return false, nil
		}
	}
}

// lookup reports whether the entry with this canonical form and hash may be listed.
func (s *search) lookup(form []byte, h Hash) (bool, error) {
	last, snapshot := s.filter.changes.get(h), &s.filter.snapshot
	switch {
	case last != unchanged && (last != added || s.records == nil):
		return last == added, nil
	case s.records == nil:
		return snapshot.mayContain(form, h, s.score), nil
	case last == added:
	case snapshot.Scoring == ScoringCaller || snapshot.mayContain(form, h, s.score):
		if found, err := s.records.Contains(h); !found {
			return false, err
		}
	default:
		return false, nil
	}
	lapsed, err := s.records.HasLapsed(h)
	return !lapsed && err == nil, err
}
