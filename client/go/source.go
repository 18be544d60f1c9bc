package plbf

import "iter"

// An Entry is a key or a non-key of a build. Either every entry of a build has a score, or none has.
type Entry struct {
	Key      string
	Score    float64 // From 0 to 1.
	HasScore bool
}

// A Source yields the keys or the non-keys of a build. It is read once.
//
// A source that can fail, such as a file or a download, must yield its error. [Client.Build] then
// abandons the upload, so that a truncated list never replaces a complete one.
type Source iter.Seq2[Entry, error]

// Keys returns a source of keys that cannot fail, such as slices.Values(list).
func Keys(keys iter.Seq[string]) Source {
	return func(yield func(Entry, error) bool) {
		for key := range keys {
			if !yield(Entry{Key: key}, nil) {
				return
			}
		}
	}
}

// ScoredKeys returns a source of keys and their scores that cannot fail, such as maps.All(scores).
func ScoredKeys(keys iter.Seq2[string, float64]) Source {
	return func(yield func(Entry, error) bool) {
		for key, score := range keys {
			if !yield(Entry{Key: key, Score: score, HasScore: true}, nil) {
				return
			}
		}
	}
}
