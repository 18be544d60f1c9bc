package filter

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/zeebo/xxh3"
)

func TestAnAllowlistActsAsAnImmutableSet(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var list *Allowlist
	set := map[Hash]bool{}
	for range 1000 {
		batch := make([]Hash, random.IntN(8))
		for i := range batch {
			batch[i] = Hash{High: random.Uint64N(4), Low: random.Uint64N(4)}
		}
		old, oldHashes := list, slices.Clone(list.all())
		if random.IntN(2) == 0 {
			list = list.With(batch)
			for _, h := range batch {
				set[h] = true
			}
		} else {
			list = list.Without(batch)
			for _, h := range batch {
				delete(set, h)
			}
		}
		if want := slices.SortedFunc(maps.Keys(set), Hash.Compare); !slices.Equal(list.all(), want) {
			t.Fatalf("got %v, want %v", list.all(), want)
		}
		if !slices.Equal(old.all(), oldHashes) {
			t.Fatal("the old list changed")
		}
	}
}

func TestTheDigestCoversTheSortedHashesAndIsZeroForNone(t *testing.T) {
	hashes := []Hash{{High: 2, Low: 1}, {High: 1, Low: 3}}
	list := (*Allowlist)(nil).With(hashes)
	want := xxh3.Hash128([]byte{0: 1, 8: 3, 16: 2, 24: 1, 31: 0}).Lo
	if got, empty := list.Digest(), list.Without(hashes).Digest(); got != want || empty != 0 {
		t.Errorf("got %x and %x, want %x and 0", got, empty, want)
	}
}

func TestAnAllowedParentWinsAtALevelThatTheFilterLacks(t *testing.T) {
	f := emptyFilter(t, "domain")
	f.Apply(false, f.entries("a.good.example", "a.bad.example"))
	allow := (*Allowlist)(nil).With(f.entries("good.example"))
	if maybe(t, f, allow, "a.good.example") || !maybe(t, f, allow, "a.bad.example") {
		t.Error("the allowlist covers the wrong keys")
	}
}
