// Package idna maps and encodes international host names as docs/key-formats.md specifies.
//
// golang.org/x/net/idna cannot be used instead. Its Unicode version follows the Go release, while a
// filter's is fixed, and even its Punycode profile decodes a label that begins with "xn--".
package idna

import (
	"bytes"
	"cmp"
	"slices"
)

// The constants of Hangul composition, from section 3.12 of the Unicode Standard.
const (
	syllableBase  = 0xac00
	leadBase      = 0x1100
	vowelBase     = 0x1161
	trailBase     = 0x11a7
	leadCount     = 19
	vowelCount    = 21
	trailCount    = 28
	syllableCount = leadCount * vowelCount * trailCount
)

// Normalize applies the mapping of UTS 46 and then NFC to text, which must be valid UTF-8.
func Normalize(text []byte) []rune {
	t := loadTable()
	points := make([]rune, 0, len(text))
	for _, r := range bytes.Runes(text) {
		if mapped, ok := t.mappings[r]; ok {
			points = append(points, mapped...)
		} else {
			points = append(points, r)
		}
	}
	t.sortMarks(points)
	return t.compose(points)
}

func (t *table) sortMarks(points []rune) {
	for start := 0; start < len(points); {
		end := start
		for end < len(points) && t.classes[points[end]] != 0 {
			end++
		}
		slices.SortStableFunc(points[start:end], func(a, b rune) int {
			return cmp.Compare(t.classes[a], t.classes[b])
		})
		start = end + 1
	}
}

// compose applies canonical composition in place.
func (t *table) compose(points []rune) []rune {
	out := points[:0]
	starter := -1
	for _, r := range points {
		class := t.classes[r]
		last := len(out) - 1
		if starter >= 0 && (starter == last || t.classes[out[last]] < class) {
			if both, ok := t.composite(out[starter], r); ok {
				out[starter] = both
				continue
			}
		}
		if class == 0 {
			starter = len(out)
		}
		out = append(out, r)
	}
	return out
}

func (t *table) composite(first, second rune) (rune, bool) {
	lead, vowel := first-leadBase, second-vowelBase
	if lead >= 0 && lead < leadCount && vowel >= 0 && vowel < vowelCount {
		return syllableBase + (lead*vowelCount+vowel)*trailCount, true
	}
	syllable, trail := first-syllableBase, second-trailBase
	if syllable >= 0 && syllable < syllableCount && syllable%trailCount == 0 && trail > 0 && trail < trailCount {
		return first + trail, true
	}
	both, ok := t.composites[[2]rune{first, second}]
	return both, ok
}
