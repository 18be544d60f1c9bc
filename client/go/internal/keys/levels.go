package keys

import "math/bits"

// Levels is a set of levels.
type Levels [4]uint64

// levelRange returns the levels from first to last.
func levelRange(first, last uint) Levels {
	var s Levels
	for word := first / 64; word <= last/64; word++ {
		s[word] = ^uint64(0)
	}
	s[first/64] &= ^uint64(0) << (first % 64)
	s[last/64] &= ^uint64(0) >> (63 - last%64)
	return s
}

// Add puts level into the set.
func (s *Levels) Add(level uint8) {
	s[level/64] |= 1 << (level % 64)
}

// Unite adds the levels of other.
func (s *Levels) Unite(other *Levels) {
	for i := range s {
		s[i] |= other[i]
	}
}

// Intersect keeps only the levels that other has too.
func (s *Levels) Intersect(other *Levels) {
	for i := range s {
		s[i] &= other[i]
	}
}

// Pop removes the lowest level and returns it. It reports false if the set is empty.
func (s *Levels) Pop() (uint8, bool) {
	for i := range s {
		if word := s[i]; word != 0 {
			s[i] = word & (word - 1)
			return uint8(64*i + bits.TrailingZeros64(word)), true
		}
	}
	return 0, false
}

// Last returns the highest level of a set that is not empty. Among a key's lookups, that is the
// level of the key itself.
func (s *Levels) Last() uint8 {
	i := len(s) - 1
	for s[i] == 0 {
		i--
	}
	return uint8(64*i + bits.Len64(s[i]) - 1)
}
