package keys

// Lookups gives the canonical forms of the entries that would cover a key, at most one for each
// level. Set the two exported fields, and call Levels before At.
type Lookups struct {
	Type Type   // A type that has levels.
	Form []byte // The key's canonical form, which is not empty.

	url urlParts
	ip  [1 + ipv6Size]byte // Holds the result of At.
}

// Levels returns the levels at which the key has a lookup.
func (l *Lookups) Levels() Levels {
	switch l.Type {
	case Domain:
		return domainLevels(l.Form)
	case URL:
		return l.url.split(l.Form)
	default:
		return ipLevels(l.Form)
	}
}

// At returns the lookup of a level that has one. The result is valid until the next call.
func (l *Lookups) At(level uint8) []byte {
	switch l.Type {
	case Domain:
		return lastLabels(l.Form, int(level))
	case URL:
		return l.url.lookup(l.Form, level)
	default:
		return appendNetwork(l.ip[:0], l.Form[1:], level)
	}
}
