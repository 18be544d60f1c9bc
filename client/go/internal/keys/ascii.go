package keys

import (
	"bytes"
	"strings"
)

// class is a set of the classes below.
type class uint8

const (
	digit      class = 1 << iota
	hostByte         // Needs no escape in a host.
	pathByte         // Needs no escape in a path or a query.
	labelByte        // May be in the last label of a domain.
	plainByte        // A labelByte that normalization leaves unchanged.
	schemeByte       // May be in a URL's scheme.
	zoneByte         // May be in the zone of an IPv6 address.
	notInName        // Makes a URL malformed if its host has it unescaped.
)

var classes = func() (table [256]class) {
	const (
		digits    = "0123456789"
		lower     = "abcdefghijklmnopqrstuvwxyz"
		alnum     = digits + lower + "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
		delimiter = `"#*,/:<>?@[\]^|`
	)
	add := func(c class, members string) {
		for _, b := range []byte(members) {
			table[b] |= c
		}
	}
	add(digit, digits)
	add(labelByte, alnum+"-_")
	add(plainByte, digits+lower+"-_")
	add(schemeByte, alnum+"+-.")
	add(zoneByte, alnum+"._-")
	add(notInName, delimiter+" ")
	for b := '!'; b <= '~'; b++ {
		if !strings.ContainsRune(delimiter+"%", b) {
			table[b] |= hostByte
		}
		if b != '#' && b != '%' {
			table[b] |= pathByte
		}
	}
	return table
}()

// notHex is the entry of hexValues for a byte that is no hexadecimal digit.
const notHex = 0xff

var hexValues = func() (table [256]byte) {
	for b := range table {
		table[b] = byte(strings.IndexByte("0123456789abcdef", lower(byte(b))))
	}
	return table
}()

// span returns how many bytes at the start of s are in c.
func (c class) span(s []byte) int {
	for i, b := range s {
		if classes[b]&c == 0 {
			return i
		}
	}
	return len(s)
}

func (c class) all(s []byte) bool {
	return c.span(s) == len(s)
}

func (c class) any(s []byte) bool {
	for _, b := range s {
		if classes[b]&c != 0 {
			return true
		}
	}
	return false
}

func lower(b byte) byte {
	if b-'A' < 26 {
		b += 'a' - 'A'
	}
	return b
}

func appendLower(dst, s []byte) []byte {
	dst = append(dst, s...)
	added := dst[len(dst)-len(s):]
	for i, b := range added {
		added[i] = lower(b)
	}
	return dst
}

// hasPrefixFold reports whether s begins with a lower-case prefix, in any case.
func hasPrefixFold(s []byte, prefix string) bool {
	if len(s) < len(prefix) {
		return false
	}
	for i := range len(prefix) {
		if lower(s[i]) != prefix[i] {
			return false
		}
	}
	return true
}

// trim removes spaces and control bytes from both ends.
func trim(s []byte) []byte {
	for len(s) > 0 && s[0] <= ' ' {
		s = s[1:]
	}
	for len(s) > 0 && s[len(s)-1] <= ' ' {
		s = s[:len(s)-1]
	}
	return s
}

// cut is bytes.Cut for a separator of one byte.
func cut(s []byte, separator byte) (before, after []byte, found bool) {
	if i := bytes.IndexByte(s, separator); i >= 0 {
		return s[:i], s[i+1:], true
	}
	return s, nil, false
}

func contains(s []byte, b byte) bool {
	return bytes.IndexByte(s, b) >= 0
}
