package filter

import (
	"slices"

	"github.com/zeebo/xxh3"

	"plbf.example/plbf/internal/keys"
)

// Allowlist is an immutable set of entries whose keys get no. A nil *Allowlist is empty.
type Allowlist struct {
	hashes []Hash // Ascending, distinct and not empty.
	levels keys.Levels
}

func newAllowlist(sorted []Hash) *Allowlist {
	if len(sorted) == 0 {
		return nil
	}
	a := &Allowlist{hashes: sorted}
	for _, h := range sorted {
		a.levels = a.levels.With(h.level())
	}
	return a
}

// With returns a list that also has the given hashes.
func (a *Allowlist) With(hashes []Hash) *Allowlist {
	old, extra := a.all(), sortedSet(hashes)
	merged := make([]Hash, 0, len(old)+len(extra))
	for _, h := range extra {
		i, found := slices.BinarySearchFunc(old, h, Hash.Compare)
		merged, old = append(merged, old[:i]...), old[i:]
		if !found {
			merged = append(merged, h)
		}
	}
	return newAllowlist(append(merged, old...))
}

// Without returns a list that lacks the given hashes.
func (a *Allowlist) Without(hashes []Hash) *Allowlist {
	removed := newAllowlist(sortedSet(hashes))
	return newAllowlist(slices.DeleteFunc(slices.Clone(a.all()), removed.has))
}

// Len returns the number of entries.
func (a *Allowlist) Len() int {
	return len(a.all())
}

// Digest identifies the list, as allowlist_digest in a WatchFilterRequest does.
func (a *Allowlist) Digest() uint64 {
	if a == nil {
		return 0
	}
	b := make([]byte, 0, len(a.hashes)*HashSize)
	for _, h := range a.hashes {
		b = h.appendTo(b)
	}
	return xxh3.Hash128(b).Lo
}

func (a *Allowlist) has(h Hash) bool {
	if a == nil {
		return false
	}
	_, found := slices.BinarySearchFunc(a.hashes, h, Hash.Compare)
	return found
}

// covers reports whether the list has any of a key's lookups, which are at the given levels.
func (a *Allowlist) covers(lookups *keys.Lookups, levels keys.Levels) bool {
	if a == nil {
		return false
	}
	for level := range levels.Intersection(a.levels).All {
		if a.has(hashOf(lookups.At(level)).withLevel(level)) {
			return true
		}
	}
	return false
}

func (a *Allowlist) all() []Hash {
	if a == nil {
		return nil
	}
	return a.hashes
}

func sortedSet(hashes []Hash) []Hash {
	sorted := slices.Clone(hashes)
	slices.SortFunc(sorted, Hash.Compare)
	return slices.Compact(sorted)
}
