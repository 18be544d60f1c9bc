// Package sample draws a uniform sample of the distinct keys in a stream of queries.
//
// It keeps the keys with the lowest hashes, which is known as bottom-k sampling. So a key that is
// asked often is no more likely to be drawn than a key that is asked once. Each sample has a new
// random seed for its hash.
package sample

import (
	"cmp"
	"hash/maphash"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"plbf.example/plbf/internal/filter"
)

// A Sampler is safe for concurrent use. Only a key that enters the sample takes a lock.
type Sampler struct {
	maxKeys, maxBytes int

	gate atomic.Pointer[gate] // Replaced under mu.

	mu      sync.Mutex
	entries []entry // Up to twice the limits, so that trimming is rare.
	bytes   int     // Of the entries' keys.
}

// A gate is what Offer reads without the lock.
type gate struct {
	seed  maphash.Seed
	limit uint64  // Only a lower hash can be in the sample.
	held  hashSet // The hashes of the entries.
}

type entry struct {
	hash  uint64
	query filter.Query
}

// New returns a sampler whose samples have at most maxKeys keys, of at most maxBytes together.
func New(maxKeys, maxBytes int) *Sampler {
	s := &Sampler{maxKeys: maxKeys, maxBytes: maxBytes}
	s.setGate(maphash.MakeSeed(), math.MaxUint64)
	return s
}

// Offer considers a query for the sample. It keeps no reference to the query's strings.
func (s *Sampler) Offer(query *filter.Query) {
	if _, ok := s.gate.Load().admits(query.Key); ok {
		s.add(*query)
	}
}

// Take returns the sample of the queries since the last call, and begins the next sample.
func (s *Sampler) Take() []filter.Query {
	s.mu.Lock()
	entries := s.entries
	s.entries, s.bytes = nil, 0
	s.setGate(maphash.MakeSeed(), math.MaxUint64)
	s.mu.Unlock()

	count, _ := s.sortAndFit(entries)
	queries := make([]filter.Query, count)
	for i := range queries {
		queries[i] = entries[i].query
	}
	return queries
}

func (g *gate) admits(key string) (hash uint64, ok bool) {
	hash = maphash.String(g.seed, key) | 1 // A hashSet cannot hold zero.
	return hash, hash < g.limit && !g.held.contains(hash)
}

func (s *Sampler) add(query filter.Query) {
	s.mu.Lock()
	defer s.mu.Unlock()
	g := s.gate.Load()
	hash, ok := g.admits(query.Key)
	if !ok {
		return
	}
	g.held.add(hash)
	// A key may be part of a large buffer, which a reference would keep alive.
	s.entries = append(s.entries, entry{hash, filter.Query{
		Key:      strings.Clone(query.Key),
		Score:    query.Score,
		HasScore: query.HasScore,
		ModelID:  strings.Clone(query.ModelID),
	}})
	s.bytes += len(query.Key)
	if len(s.entries) < 2*s.maxKeys && s.bytes < 2*s.maxBytes {
		return
	}
	var count int
	count, s.bytes = s.sortAndFit(s.entries)
	limit := s.entries[count].hash
	s.entries = slices.Delete(s.entries, count, len(s.entries))
	s.setGate(g.seed, limit)
}

// sortAndFit sorts the entries by hash, and measures the longest prefix that is within the limits.
func (s *Sampler) sortAndFit(entries []entry) (count, bytes int) {
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.hash, b.hash) })
	for count < min(len(entries), s.maxKeys) && bytes+len(entries[count].query.Key) <= s.maxBytes {
		bytes += len(entries[count].query.Key)
		count++
	}
	return count, bytes
}

func (s *Sampler) setGate(seed maphash.Seed, limit uint64) {
	g := &gate{seed, limit, newHashSet(2 * s.maxKeys)}
	for _, e := range s.entries {
		g.held.add(e.hash)
	}
	s.gate.Store(g)
}
