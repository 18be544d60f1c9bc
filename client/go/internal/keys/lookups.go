package keys

// Lookups gives the canonical forms of the entries that would cover a key, at most one for each
// level.
type Lookups struct {
	typ  Type
	form []byte
	url  urlParts
	ip   [1 + ipv6Size]byte // Holds the result of At.
}

// Lookups returns the lookups of a canonical form that is not empty, and the levels that have one.
// The type must have levels.
func (t Type) Lookups(form []byte) (lookups Lookups, levels Levels) {
	lookups.typ, lookups.form = t, form
	switch t {
	case Domain:
		levels = domainLevels(form)
	case URL:
		levels = lookups.url.split(form)
	case IP:
		levels = ipLevels(form)
	}
	return lookups, levels
}

// At returns the lookup of a level that has one. The result is valid until the next call.
func (l *Lookups) At(level uint8) []byte {
	switch l.typ {
	case Domain:
		return lastLabels(l.form, int(level))
	case URL:
		return l.url.lookup(l.form, level)
	default:
		return appendNetwork(l.ip[:0], l.form[1:], level)
	}
}
