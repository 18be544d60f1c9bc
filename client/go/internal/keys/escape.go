package keys

// unescape decodes percent escapes in place until none is left. It takes linear time, because a
// decoded byte can only complete an escape with the two bytes before it or with later input.
func unescape(s []byte) []byte {
	out, _, found := cut(s, '%')
	if !found {
		return s
	}
	for _, b := range s[len(out):] {
		out = append(out, b)
		for n := len(out); n >= 3 && isEscape(out[n-3:]); n = len(out) {
			out = append(out[:n-3], hexValues[out[n-2]]<<4|hexValues[out[n-1]])
		}
	}
	return out
}

// isEscape reports whether s begins with a percent escape.
func isEscape(s []byte) bool {
	return len(s) >= 3 && s[0] == '%' && hexValues[s[1]]|hexValues[s[2]] != notHex
}

func hasEscape(s []byte) bool {
	for i := range s {
		if isEscape(s[i:]) {
			return true
		}
	}
	return false
}

// appendEscaped appends s with an escape for each byte that is not in the class keep.
func appendEscaped(dst, s []byte, keep class) []byte {
	const digits = "0123456789ABCDEF"
	for {
		n := keep.span(s)
		dst = append(dst, s[:n]...)
		if n == len(s) {
			return dst
		}
		dst, s = append(dst, '%', digits[s[n]>>4], digits[s[n]&15]), s[n+1:]
	}
}
