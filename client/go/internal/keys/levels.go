package keys

import "math/bits"

// Levels is a set of levels. It is not an array, because Go keeps only a struct in registers.
type Levels struct{ w0, w1, w2, w3 uint64 }

// levelRange returns the levels from first to last.
func levelRange(first, last int) Levels {
	word := func(base int) uint64 {
		below := func(level int) uint64 { return 1<<max(level-base, 0) - 1 }
		return below(last+1) &^ below(first)
	}
	return Levels{word(0), word(64), word(128), word(192)}
}

// With returns the set that also has level.
func (s Levels) With(level uint8) Levels {
	return s.Union(levelRange(int(level), int(level)))
}

// Union returns the levels that are in either set.
func (s Levels) Union(t Levels) Levels {
	return Levels{s.w0 | t.w0, s.w1 | t.w1, s.w2 | t.w2, s.w3 | t.w3}
}

// Intersection returns the levels that are in both sets.
func (s Levels) Intersection(t Levels) Levels {
	return Levels{s.w0 & t.w0, s.w1 & t.w1, s.w2 & t.w2, s.w3 & t.w3}
}

// All yields the levels in ascending order.
func (s Levels) All(yield func(level uint8) bool) {
	for base := 0; s != (Levels{}); base, s = base+64, (Levels{s.w1, s.w2, s.w3, 0}) {
		for word := s.w0; word != 0; word &= word - 1 {
			if !yield(uint8(base + bits.TrailingZeros64(word))) {
				return
			}
		}
	}
}

// Last returns the highest level, or 0 if there is none. Among a key's lookups, that is the level
// of the key itself.
func (s Levels) Last() (last uint8) {
	for level := range s.All {
		last = level
	}
	return last
}
