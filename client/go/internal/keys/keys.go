// Package keys implements the key types of docs/key-formats.md.
//
// A query must not allocate, so callers lend a buffer on their stack. That works only while the
// compiler can see where the buffer and the key go. This is why the types are cases of a switch and
// not implementations of an interface.
package keys

import "plbf.example/plbf/internal/idna"

// MaxBytes is the length of the longest key, and of the longest well-formed canonical form.
const MaxBytes = 65536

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
	for _, t := range []Type{Bytes, IP, Hex} {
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
	case Bytes:
		form, ok = key, true
	case FoldedBytes:
		form, ok = appendLower(buf[:0], key), true
	case Domain:
		form, ok = canonicalDomain(buf, trim(key))
	case URL:
		form, ok = canonicalURL(buf, trim(key))
	case IP:
		form, ok = canonicalIP(buf, trim(key))
	case Hex:
		form, ok = canonicalHex(buf, trim(key))
	}
	return form, ok && len(form) <= MaxBytes
}

// CanonicalQuery is like Canonical, but also finds a name or an address within a malformed key, such
// as the host in "example.com:443".
func (t Type) CanonicalQuery(buf, key []byte) (form []byte, ok bool) {
	if form, ok = t.Canonical(buf, key); ok || t != Domain && t != IP {
		return form, ok
	}
	return t.canonicalHost(buf, key, form)
}

// canonicalHost returns the malformed form if key has no host. It is separate so that other queries
// do not need its large stack frame.
//
//go:noinline
func (t Type) canonicalHost(buf, key, malformed []byte) (form []byte, ok bool) {
	var hostBuf [512]byte
	host := findHost(hostBuf[:], trim(key), t == Domain)
	if len(host) == 0 {
		return malformed, false
	}
	half := len(buf) / 2
	return t.Canonical(buf[:half:half], append(buf[half:half], host...))
}
