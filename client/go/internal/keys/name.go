package keys

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"plbf.example/plbf/internal/idna"
)

// isPlainName reports whether name is normalized already, and has only letters, digits, '-' and '_'
// in its labels. Nearly all names are like that.
func isPlainName(name []byte) bool {
	// The loop has no branch on the data, because the places of the dots cannot be predicted.
	const dot = 1
	var bad, previous uint8 = 0, dot
	for _, b := range name {
		kind := nameKinds[b]
		bad |= kind & (previous | ^uint8(dot))
		previous = kind
	}
	return bad|previous == 0
}

// nameKinds has 0 for a plainByte, 1 for a dot, and 2 for any other byte.
var nameKinds = func() (table [256]uint8) {
	for b := range table {
		if classes[b]&plainByte == 0 {
			table[b] = 2
		}
	}
	table['.'] = 1
	return table
}()

// normalizeName writes the normalized host name to buf, and reports whether all labels are usable.
func normalizeName(buf, name []byte) (normalized []byte, usable bool) {
	out, usable := buf[:0], true
	for more := true; more; {
		var part []byte
		part, name, more = cut(name, '.')
		if isASCII(part) || !utf8.Valid(part) {
			out = appendLabel(out, part)
			continue
		}
		for points := idna.Normalize(part); len(points) > 0; {
			end := slices.Index(points, '.')
			if end < 0 {
				end = len(points)
			}
			label, ok := encodeLabel(points[:end])
			out, usable = appendLabel(out, label), usable && ok
			points = points[min(end+1, len(points)):]
		}
	}
	return out, usable
}

func appendLabel(name, label []byte) []byte {
	switch {
	case len(label) == 0:
		return name
	case len(name) > 0:
		name = append(name, '.')
	case string(label) == "*" || string(label) == "+":
		return name
	}
	return appendLower(name, label)
}

func encodeLabel(label []rune) (encoded []byte, usable bool) {
	if len(label) == 0 || slices.Max(label) < utf8.RuneSelf {
		return []byte(string(label)), true
	}
	if len(label) > idna.MaxLabel || slices.ContainsFunc(label, isUnusable) {
		return []byte("?"), false
	}
	return idna.AppendPunycode([]byte("xn--"), label), true
}

// isUnusable reports whether r is a control, a mark of direction or a sign of a failed decoding.
func isUnusable(r rune) bool {
	return r >= 0x80 && r <= 0x9f || r == 0x61c || r == 0x200e || r == 0x200f ||
		r >= 0x2028 && r <= 0x202e || r >= 0x2066 && r <= 0x2069 || r == 0xfffd
}

func isASCII(s []byte) bool {
	for _, b := range s {
		if b >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

func countLabels(name []byte) int {
	return bytes.Count(name, []byte{'.'}) + 1
}

// lastLabels returns the last n labels of name, or all of it if it has no more.
func lastLabels(name []byte, n int) []byte {
	for i := len(name) - 1; i >= 0; i-- {
		if name[i] == '.' {
			if n--; n == 0 {
				return name[i+1:]
			}
		}
	}
	return name
}
