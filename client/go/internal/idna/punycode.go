package idna

import "unicode/utf8"

// The parameters of Punycode, from section 5 of RFC 3492.
const (
	base        = 36
	tMin        = 1
	tMax        = 26
	skew        = 38
	damp        = 700
	initialBias = 72
	digits      = "abcdefghijklmnopqrstuvwxyz0123456789"
)

// MaxLabel is the most code points that a label to encode may have. With so few, no sum overflows.
const MaxLabel = 63

// AppendPunycode appends the encoding of section 6.3 of RFC 3492, without the prefix "xn--".
func AppendPunycode(dst []byte, label []rune) []byte {
	basic := 0
	for _, r := range label {
		if r < utf8.RuneSelf {
			dst = append(dst, byte(r))
			basic++
		}
	}
	if basic > 0 {
		dst = append(dst, '-')
	}
	n, delta, bias := rune(utf8.RuneSelf), 0, initialBias
	for handled := basic; handled < len(label); {
		next := rune(utf8.MaxRune)
		for _, r := range label {
			if r >= n {
				next = min(next, r)
			}
		}
		delta += int(next-n) * (handled + 1)
		for _, r := range label {
			if r < next {
				delta++
			} else if r == next {
				dst = appendDelta(dst, delta, bias)
				bias = adapt(delta, handled+1, handled == basic)
				delta = 0
				handled++
			}
		}
		n, delta = next+1, delta+1
	}
	return dst
}

func appendDelta(dst []byte, delta, bias int) []byte {
	for k := base; ; k += base {
		t := min(max(k-bias, tMin), tMax)
		if delta < t {
			return append(dst, digits[delta])
		}
		dst = append(dst, digits[t+(delta-t)%(base-t)])
		delta = (delta - t) / (base - t)
	}
}

func adapt(delta, points int, first bool) int {
	if first {
		delta /= damp
	} else {
		delta /= 2
	}
	delta += delta / points
	k := 0
	for ; delta > (base-tMin)*tMax/2; k += base {
		delta /= base - tMin
	}
	return k + (base-tMin+1)*delta/(delta+skew)
}
