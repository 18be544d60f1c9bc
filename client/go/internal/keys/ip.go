package keys

// firstIPv6Level is the level of ::/0. The levels below it are the prefix lengths of IPv4.
const firstIPv6Level = 33

func canonicalIP(buf, key []byte) (form []byte, ok bool) {
	text, lengthText, hasLength := cut(key, '/')
	prefixLength := func(bits uint64) (uint8, bool) {
		if !hasLength {
			return uint8(bits), true
		}
		length, ok := parseNumber(lengthText, 10, bits)
		return uint8(length), ok
	}

	if address, ok := parseIPv4(text); ok {
		length, ok := prefixLength(8 * ipv4Size)
		if !ok {
			return nil, false
		}
		return appendNetwork(buf[:0], address[:], length), true
	}

	text, _ = unbracket(text)
	text, zone, hasZone := cut(text, '%')
	if hasZone && (len(zone) == 0 || !zoneByte.all(zone)) {
		return nil, false
	}
	address, isIPv6 := parseIPv6(text)
	length, ok := prefixLength(8 * ipv6Size)
	if !isIPv6 || !ok {
		return nil, false
	}
	if mappedBits := uint8(8 * len(mappedPrefix)); length >= mappedBits && isMapped(&address) {
		return appendNetwork(buf[:0], address[len(mappedPrefix):], length-mappedBits), true
	}
	return appendNetwork(buf[:0], address[:], firstIPv6Level+length), true
}

// appendNetwork appends the canonical form of the network at a level that contains address.
func appendNetwork(dst, address []byte, level uint8) []byte {
	length := int(level - shortestPrefixLevel(level))
	dst = append(append(dst, level), address[:(length+7)/8]...)
	dst[len(dst)-1] &= 0xff << (-length & 7)
	return dst
}

func ipLevels(form []byte) Levels {
	return levelRange(int(shortestPrefixLevel(form[0])), int(form[0]))
}

// shortestPrefixLevel returns the level of the prefix length 0 in the same family of addresses.
func shortestPrefixLevel(level uint8) uint8 {
	if level >= firstIPv6Level {
		return firstIPv6Level
	}
	return 0
}
