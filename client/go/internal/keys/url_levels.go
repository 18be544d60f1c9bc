package keys

import "bytes"

// A URL's level is pathKinds times the kind of its host, plus the kind of its path.
const (
	wholeHost = 4 // The kinds below it are the last 2 to 5 labels.
	hostKinds = 5

	wholePath = 4 // The kinds below it end at the first to fourth slash.
	withQuery = 5
	pathKinds = 6
)

// urlParts locates the lookups in a canonical URL. Each is a suffix of the host followed by a
// prefix of the rest, so none has to be copied.
type urlParts struct {
	starts [hostKinds]int32
	ends   [pathKinds]int32 // 0 for a kind that the URL does not have.
}

// split fills in p, and returns the levels that have a lookup.
func (p *urlParts) split(form []byte) Levels {
	host, _, _ := cut(form, '/')
	paths := p.splitPath(form, len(host))

	var levels uint64
	labels := countLabels(host)
	if _, isAddress := parseIPv4(host); isAddress {
		labels = 1
	}
	for kind := range min(labels-1, wholeHost) {
		p.starts[kind] = int32(len(host) - len(lastLabels(host, kind+2)))
		levels |= paths << (pathKinds * kind)
	}
	if labels == 1 || labels > wholeHost+1 {
		levels |= paths << (pathKinds * wholeHost)
	}
	return Levels{w0: levels}
}

// splitPath fills in p.ends, and returns a bit for each kind of path that the URL has.
func (p *urlParts) splitPath(form []byte, end int) (kinds uint64) {
	add := func(kind, end int) {
		p.ends[kind] = int32(end)
		kinds |= 1 << kind
	}
	withoutQuery, _, hasQuery := cut(form, '?')
	for kind := range wholePath {
		slash := bytes.IndexByte(withoutQuery[end:], '/')
		if slash < 0 {
			break
		}
		end += slash + 1
		add(kind, end)
	}
	if end < len(withoutQuery) {
		add(wholePath, len(withoutQuery))
	}
	if hasQuery {
		add(withQuery, len(form))
	}
	return kinds
}

func (p *urlParts) lookup(form []byte, level uint8) []byte {
	return form[p.starts[level/pathKinds]:p.ends[level%pathKinds]]
}
