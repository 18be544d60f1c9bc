// Package keys implements the key types of docs/key-formats.md.
//
// A query must not allocate, so callers lend a buffer on their stack. That works only while the
// compiler can see where the buffer and the key go. This is why the types are cases of a switch and
// not implementations of an interface, and why no function here takes a callback.
package keys

import "plbf.example/plbf/internal/idna"

// Type says which spellings are the same key, and which queries an entry covers.
type Type uint8

// The key types.
const (
	Bytes       Type = iota
	FoldedBytes      // As Bytes, but ASCII letters match in either case.
	Domain
	URL
	IP
	Hex
)

// TypeNamed returns the type that a snapshot describes with these two fields.
func TypeNamed(name, unicodeVersion string) (Type, bool) {
	for _, t := range []Type{Domain, URL} {
		if name == t.String() {
			return t, unicodeVersion == idna.UnicodeVersion
		}
	}
	for _, t := range []Type{IP, Hex} {
		if name == t.String() {
			return t, unicodeVersion == ""
		}
	}
	return Bytes, false
}

// String returns the name that the command line uses.
func (t Type) String() string {
	return [...]string{Bytes: "bytes", FoldedBytes: "bytes", Domain: "domain", URL: "url", IP: "ip", Hex: "hex"}[t]
}

// HasLevels reports whether an entry can cover other keys than itself.
func (t Type) HasLevels() bool {
	return t == Domain || t == URL || t == IP
}

// Canonical returns the bytes that are hashed and scored for key, and whether the key is well
// formed. A malformed key that has no lookups gives an empty form.
//
// The form may point into key or buf. An ASCII key needs no allocation if buf is at least twice as
// long as both the key and its form.
func (t Type) Canonical(buf, key []byte) (form []byte, ok bool) {
	switch t {
	case FoldedBytes:
		return appendLower(buf[:0], key), true
	case Domain:
		return canonicalDomain(buf, trim(key))
	case URL:
		return canonicalURL(buf, trim(key))
	case IP:
		return canonicalIP(buf, trim(key))
	case Hex:
		return canonicalHex(buf, trim(key))
	default:
		return key, true
	}
}
