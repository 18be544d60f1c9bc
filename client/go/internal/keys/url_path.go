package keys

import "bytes"

// appendPathAndQuery appends the canonical form of what follows a URL's authority. Dot segments are
// resolved twice: first as a browser does, and then, after unescaping, as a server may.
func appendPathAndQuery(dst, scratch, rest []byte) []byte {
	path, _, _ := cut(rest, '?')
	resolved := append(appendBrowserPath(scratch[:0], path), rest[len(path):]...)
	path, query, hasQuery := cut(unescape(resolved), '?')

	root := len(dst)
	dst = append(dst, '/')
	for more := true; more; {
		var segment []byte
		segment, path, more = cutSegment(path)
		switch string(segment) {
		case "", ".":
		case "..":
			if len(dst) > root+1 {
				dst = dst[:bytes.LastIndexByte(dst[:len(dst)-1], '/')+1]
			}
		default:
			dst = appendEscaped(dst, segment, pathByte)
			if more {
				dst = append(dst, '/')
			}
		}
	}
	if hasQuery {
		dst = appendEscaped(append(dst, '?'), query, pathByte)
	}
	return dst
}

// appendBrowserPath appends to an empty dst the path that a browser would request. The given path
// is empty or begins with a slash.
func appendBrowserPath(dst, path []byte) []byte {
	_, path, more := cutSegment(path)
	for more {
		var segment []byte
		segment, path, more = cutSegment(path)
		dots := countDots(segment)
		if dots != 1 && dots != 2 {
			dst = append(append(dst, '/'), segment...)
			continue
		}
		if dots == 2 {
			dst = dst[:max(bytes.LastIndexByte(dst, '/'), 0)]
		}
		if !more {
			dst = append(dst, '/')
		}
	}
	return dst
}

// countDots returns the number of dots, escaped or not, in a segment that has nothing else. It
// returns 0 for any other segment.
func countDots(segment []byte) int {
	dots := 0
	for ; len(segment) > 0; dots++ {
		switch {
		case segment[0] == '.':
			segment = segment[1:]
		case hasPrefixFold(segment, "%2e"):
			segment = segment[3:]
		default:
			return 0
		}
	}
	return dots
}

func cutSegment(path []byte) (segment, rest []byte, found bool) {
	for i, b := range path {
		if isSlash(b) {
			return path[:i], path[i+1:], true
		}
	}
	return path, nil, false
}

func isSlash(b byte) bool {
	return b == '/' || b == '\\'
}
