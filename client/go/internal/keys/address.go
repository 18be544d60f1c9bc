package keys

import "encoding/binary"

// The parsers in this file replace net/netip, which would move every key to the heap because its
// errors keep the input.

const (
	ipv4Size = 4
	ipv6Size = 16
)

// mappedPrefix begins an IPv4-mapped IPv6 address.
const mappedPrefix = "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xff\xff"

func isMapped(address *[ipv6Size]byte) bool {
	return string(address[:len(mappedPrefix)]) == mappedPrefix
}

// parseNumber reads one or more digits of a base up to 16, and fails if their value exceeds limit.
func parseNumber(s []byte, base, limit uint64) (value uint64, ok bool) {
	for _, b := range s {
		d := uint64(hexValues[b])
		if value = value*base + d; d >= base || value > limit {
			return 0, false
		}
	}
	return value, len(s) > 0
}

// parseIPv4 reads four decimal numbers without leading zeros.
func parseIPv4(s []byte) (address [ipv4Size]byte, ok bool) {
	for i := range address {
		n := digit.span(s)
		value, ok := parseNumber(s[:n], 10, 255)
		if !ok || n > 1 && s[0] == '0' {
			return address, false
		}
		address[i], s = byte(value), s[n:]
		if i < ipv4Size-1 {
			if len(s) == 0 || s[0] != '.' {
				return address, false
			}
			s = s[1:]
		}
	}
	return address, len(s) == 0
}

// parseBrowserIPv4 reads one to four numbers in decimal, octal or hexadecimal, of which the last
// fills the remaining bytes. The input is in lower case.
func parseBrowserIPv4(s []byte) (address [ipv4Size]byte, ok bool) {
	var sum uint64
	for i := range ipv4Size {
		part, rest, more := cut(s, '.')
		base := uint64(10)
		if len(part) > 1 && part[0] == '0' {
			base = 8
			if part[1] == 'x' {
				base, part = 16, part[2:]
			}
		}
		limit, shift := uint64(0xffffffff)>>(8*i), 0
		if more {
			limit, shift = 0xff, 24-8*i
		}
		value, ok := parseNumber(part, base, limit)
		if !ok && (base != 16 || len(part) > 0) {
			break
		}
		sum |= value << shift
		if !more {
			binary.BigEndian.PutUint32(address[:], uint32(sum))
			return address, true
		}
		s = rest
	}
	return address, false
}

// parseIPv6 reads the text forms in section 2.2 of RFC 4291.
func parseIPv6(s []byte) (address [ipv6Size]byte, ok bool) {
	filled, gap := 0, -1 // The bytes read so far, and how many of them came before the "::".
	if hasPrefixFold(s, "::") {
		gap, s = 0, s[2:]
	}
	for len(s) > 0 {
		group, rest, more := cut(s, ':')
		if value, ok := parseNumber(group, 16, 0xffff); ok && len(group) <= 4 && filled < ipv6Size {
			binary.BigEndian.PutUint16(address[filled:], uint16(value))
			filled += 2
		} else if v4, ok := parseIPv4(s); ok && filled <= ipv6Size-ipv4Size {
			filled += copy(address[filled:], v4[:])
		} else {
			return address, false
		}
		s = rest
		if more && len(s) == 0 {
			return address, false
		}
		if more && s[0] == ':' && gap < 0 {
			gap, s = filled, s[1:]
		}
	}
	if gap < 0 {
		return address, filled == ipv6Size
	}
	zeros := ipv6Size - filled
	copy(address[gap+zeros:], address[gap:filled])
	clear(address[gap : gap+zeros])
	return address, zeros > 0
}

// unbracket returns what is between the brackets, if s begins and ends with one.
func unbracket(s []byte) (inner []byte, ok bool) {
	if len(s) >= 2 && s[0] == '[' && s[len(s)-1] == ']' {
		return s[1 : len(s)-1], true
	}
	return s, false
}
