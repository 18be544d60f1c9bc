package keys

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strconv"
)

// specialSchemes are those after which browsers accept any number of slashes.
var specialSchemes = [...]string{"https:", "http:", "wss:", "ws:", "ftp:"}

func canonicalURL(buf, key []byte) (form []byte, ok bool) {
	form, scratch := buf[:0:len(buf)/2], buf[len(buf)/2:]

	hasTab := contains(key, '\t')
	key, _, _ = cut(key, '#')
	if hasTab || contains(key, '\r') || contains(key, '\n') {
		key = slices.DeleteFunc(bytes.Clone(key), func(b byte) bool { return b == '\t' || b == '\r' || b == '\n' })
	}
	key, hasScheme := cutScheme(key)
	end := 0
	for end < len(key) && !isSlash(key[end]) && key[end] != '?' {
		end++
	}
	a := splitAuthority(key[:end])
	form, usable := appendHost(form, scratch, a.host)
	if len(form) == 0 {
		return nil, false
	}
	return appendPathAndQuery(form, scratch, key[end:]),
		usable && a.isWellFormed() && (hasScheme || !hasTab && a.isBareHost())
}

// findHost returns the host of a URL, of "host:port" or of "user@host", or nothing for any other
// text. With barePath, text without a scheme may have a path, as in "example.com/login".
func findHost(buf, text []byte, barePath bool) []byte {
	if _, hasScheme := cutScheme(text); hasScheme {
		url, _ := canonicalURL(buf, text)
		host, _, _ := cut(url, '/')
		return host
	}
	end := 0
	for end < len(text) && !isSlash(text[end]) && text[end] != '?' && text[end] != '#' {
		end++
	}
	a := splitAuthority(text[:end])
	// A name can have a slash in a label, as in "5.0/25.2.0.192.in-addr.arpa". Text that could be such a
	// name stays malformed, and so still matches its listed parents.
	last := text[bytes.LastIndexAny(text, `/\?#`)+1:]
	mayHavePath := barePath && contains(a.host, '.') && countLabels(last) <= 2
	if a.hasPlausibleUserAndPort() && (end == len(text) || mayHavePath) {
		return a.host
	}
	return nil
}

func cutScheme(url []byte) (rest []byte, found bool) {
	for _, scheme := range specialSchemes {
		if hasPrefixFold(url, scheme) {
			rest = url[len(scheme):]
			for len(rest) > 0 && isSlash(rest[0]) {
				rest = rest[1:]
			}
			return rest, true
		}
	}
	if n := schemeByte.span(url); n > 0 && hasPrefixFold(url[n:], "://") {
		return url[n+len("://"):], true
	}
	return bytes.CutPrefix(url, []byte("//"))
}

// authority is the part of a URL between the scheme and the path, before it is unescaped.
type authority struct {
	user, host, port []byte
	hasUser, hasPort bool
}

func splitAuthority(s []byte) (a authority) {
	if at := bytes.LastIndexByte(s, '@'); at >= 0 {
		a.user, s, a.hasUser = s[:at], s[at+1:], true
	}
	skip := 0
	if isBracketed(s) {
		inside, _, _ := cut(s, ']')
		skip = len(inside)
	}
	rest, port, hasPort := cut(s[skip:], ':')
	a.host, a.port, a.hasPort = s[:skip+len(rest)], port, hasPort
	return a
}

func (a *authority) isWellFormed() bool {
	return a.hasPlausibleUserAndPort() && (isBracketed(a.host) || !notInName.any(a.name()))
}

func (a *authority) hasPlausibleUserAndPort() bool {
	return digit.all(a.port) && !contains(a.user, ' ') && !contains(a.user, ',')
}

// isBareHost reports whether the authority is clearly one even if no scheme comes before it.
func (a *authority) isBareHost() bool {
	return !a.hasUser && (!a.hasPort || len(a.port) > 0) && (isBracketed(a.host) || contains(a.name(), '.'))
}

func (a *authority) name() []byte {
	name := a.host
	for len(name) > 0 && name[0] == ' ' {
		name = name[1:]
	}
	return bytes.TrimPrefix(name, []byte("*."))
}

func isBracketed(host []byte) bool {
	return len(host) > 0 && host[0] == '['
}

// appendHost appends the canonical host to an empty dst, or nothing if there is none. It reports
// whether all labels are usable.
func appendHost(dst, scratch, host []byte) (out []byte, usable bool) {
	if isBracketed(host) {
		inner, closed := unbracket(host)
		if address, ok := parseIPv6(inner); ok && closed {
			return appendIPv6Host(dst, &address), true
		}
		return nil, false
	}
	if isPlainName(host) {
		out, usable = append(dst, host...), true
	} else {
		out, usable = normalizeName(dst, unescape(append(scratch[:0], host...)))
		if hasEscape(out) {
			return nil, false
		}
		out = appendEscaped(dst, append(scratch[:0], out...), hostByte)
	}
	if address, ok := parseBrowserIPv4(out); ok {
		return appendIPv4Host(dst, address[:]), usable
	}
	return out, usable
}

func appendIPv4Host(dst, address []byte) []byte {
	for _, b := range address {
		dst = append(strconv.AppendUint(dst, uint64(b), 10), '.')
	}
	return dst[:len(dst)-1]
}

func appendIPv6Host(dst []byte, address *[ipv6Size]byte) []byte {
	if isMapped(address) {
		return appendIPv4Host(dst, address[len(mappedPrefix):])
	}
	dst = append(dst, '[')
	for i := 0; i < ipv6Size; i += 2 {
		dst = append(strconv.AppendUint(dst, uint64(binary.BigEndian.Uint16(address[i:])), 16), ':')
	}
	dst[len(dst)-1] = ']'
	return dst
}
