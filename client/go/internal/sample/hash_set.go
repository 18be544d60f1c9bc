package sample

import (
	"math/bits"
	"sync/atomic"
)

// A hashSet is a fixed table of odd hashes with linear probing. It allows one writer, and readers
// that take no lock.
type hashSet []atomic.Uint64

func newHashSet(capacity int) hashSet {
	return make(hashSet, 2<<bits.Len(uint(capacity)))
}

func (s hashSet) contains(hash uint64) bool { return s.slot(hash).Load() == hash }

func (s hashSet) add(hash uint64) { s.slot(hash).Store(hash) }

// slot returns the slot that holds the hash, or else the empty slot where it belongs.
func (s hashSet) slot(hash uint64) *atomic.Uint64 {
	for i := hash >> 1; ; i++ {
		slot := &s[i&uint64(len(s)-1)]
		if held := slot.Load(); held == hash || held == 0 {
			return slot
		}
	}
}
