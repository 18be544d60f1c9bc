package keys

const (
	maxLabels    = 127
	maxLastLabel = 253
)

func canonicalDomain(buf, key []byte) (form []byte, ok bool) {
	// A name this short is within both limits.
	if len(key) <= maxLastLabel && isPlainName(key) {
		return key, true
	}
	form, _ = normalizeName(buf, key)
	last := lastLabels(form, 1)
	return form, countLabels(form) <= maxLabels && hostByte.all(form) &&
		len(last) > 0 && len(last) <= maxLastLabel && labelByte.all(last)
}

func domainLevels(form []byte) Levels {
	return levelRange(1, min(countLabels(form), maxLabels))
}
