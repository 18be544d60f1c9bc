package filter

import (
	"math/bits"
	"math/rand/v2"
	"sync/atomic"

	"plbf.example/plbf/internal/keys"
)

// change is what last happened to a hash.
type change uint32

const (
	unchanged change = iota
	added
	removed

	changeMask = 3
)

// changes holds the last change of each hash since the snapshot. One goroutine at a time may
// write, while any number read. Readers take no lock and write nothing.
type changes struct {
	table atomic.Pointer[changeTable] // Nil until the first change.
	// addedLevels has the level of every added hash, from before that hash is visible.
	addedLevels atomic.Pointer[keys.Levels]
	// removals counts the batches of removals, each from before any of it is visible.
	removals atomic.Uint64
}

// changeTable is a hash table with linear probing, from which nothing is deleted. The writer fills
// in a slot's hash before it stores the tag, and never alters that hash again. So a reader that
// finds a tag may read the hash.
type changeTable struct {
	tags   []atomic.Uint32 // 0 for a free slot, or some bits of the hash and the change.
	hashes []Hash
	seed   Hash // Random, so that chosen keys cannot crowd into one run of slots.
	used   int  // Only the writer uses this field.
}

func (c *changes) get(h Hash) change {
	t := c.table.Load()
	if t == nil {
		return unchanged
	}
	_, tag := t.find(h)
	return change(tag & changeMask)
}

func (c *changes) apply(what change, hashes []Hash) {
	if len(hashes) == 0 {
		return
	}
	if what == removed {
		c.removals.Add(1)
	} else {
		c.addLevels(hashes)
	}
	t := c.table.Load()
	for _, h := range hashes {
		if t == nil || 3*t.used >= 2*len(t.tags) {
			t = t.grown()
			c.table.Store(t)
		}
		t.set(h, what)
	}
}

func (c *changes) addLevels(hashes []Hash) {
	levels := c.levels()
	for _, h := range hashes {
		levels = levels.With(h.level())
	}
	c.addedLevels.Store(&levels)
}

// levels returns the levels at which a hash was ever added.
func (c *changes) levels() keys.Levels {
	if levels := c.addedLevels.Load(); levels != nil {
		return *levels
	}
	return keys.Levels{}
}

// find returns the slot that has h, or else the free slot for it. It also returns the tag for h,
// with the change that the slot held.
func (t *changeTable) find(h Hash) (slot int, tag uint32) {
	high, low := bits.Mul64(h.High^t.seed.High, h.Low^t.seed.Low)
	mixed := high ^ low
	mask := len(t.tags) - 1
	tag = uint32(mixed>>32) &^ changeMask
	for slot = int(mixed) & mask; ; slot = (slot + 1) & mask {
		stored := t.tags[slot].Load()
		if stored == 0 {
			return slot, tag
		}
		if stored&^changeMask == tag && t.hashes[slot] == h {
			return slot, stored
		}
	}
}

func (t *changeTable) set(h Hash, what change) {
	slot, tag := t.find(h)
	if change(tag&changeMask) == unchanged {
		t.hashes[slot] = h
		t.used++
	}
	t.tags[slot].Store(tag&^changeMask | uint32(what))
}

// grown returns a copy of twice the size, or a first table if t is nil.
func (t *changeTable) grown() *changeTable {
	if t == nil {
		return newChangeTable(16, Hash{High: rand.Uint64(), Low: rand.Uint64()})
	}
	larger := newChangeTable(2*len(t.tags), t.seed)
	for slot := range t.tags {
		if tag := t.tags[slot].Load(); tag != 0 {
			larger.set(t.hashes[slot], change(tag&changeMask))
		}
	}
	return larger
}

func newChangeTable(slots int, seed Hash) *changeTable {
	return &changeTable{tags: make([]atomic.Uint32, slots), hashes: make([]Hash, slots), seed: seed}
}
