package keys

func canonicalHex(buf, key []byte) (form []byte, ok bool) {
	if hasPrefixFold(key, "0x") {
		key = key[2:]
	}
	colons := len(key) > 2 && key[2] == ':'
	form = buf[:0]
	for len(key) >= 2 {
		high, low := hexValues[key[0]], hexValues[key[1]]
		if high|low == notHex {
			break
		}
		form, key = append(form, high<<4|low), key[2:]
		if len(key) == 0 {
			return form, true
		}
		if colons {
			if key[0] != ':' {
				break
			}
			key = key[1:]
		}
	}
	return nil, false
}
