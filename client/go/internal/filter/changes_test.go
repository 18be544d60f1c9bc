package filter

import (
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
)

// whileWriting calls read over and over in several goroutines, until write returns or read fails.
func whileWriting(write func(), read func() bool) {
	const readers = 3
	var done atomic.Bool
	var started, finished sync.WaitGroup
	started.Add(readers)
	finished.Add(readers)
	for range readers {
		go func() {
			defer finished.Done()
			started.Done()
			for read() && !done.Load() {
			}
		}()
	}
	started.Wait()
	write()
	done.Store(true)
	finished.Wait()
}

func TestTheLastChangeOfAHashWins(t *testing.T) {
	const keys = 5000
	f := emptyFilter(t, "bytes")
	random := rand.New(rand.NewPCG(1, 2))
	var listed [keys]bool
	for range 3 * keys {
		i, remove := random.IntN(keys), random.IntN(2) == 0
		f.Apply(remove, f.entries(strconv.Itoa(i)))
		listed[i] = !remove
	}
	for i, want := range listed {
		if got := maybe(t, f, nil, strconv.Itoa(i)); got != want {
			t.Fatalf("key %d gets %v", i, got)
		}
	}
}

func TestAQuerySeesEveryEarlierAddWhileTheTableGrows(t *testing.T) {
	f := emptyFilter(t, "bytes")
	var newest atomic.Int64
	f.Apply(false, f.entries("0"))
	whileWriting(func() {
		for i := range 50_000 {
			f.Apply(false, f.entries(strconv.Itoa(i)))
			newest.Store(int64(i))
		}
	}, func() bool {
		i := int(newest.Load())
		ok := maybe(t, f, nil, strconv.Itoa(i)) && maybe(t, f, nil, strconv.Itoa(i/2))
		if !ok {
			t.Errorf("key %d or %d got no", i, i/2)
		}
		return ok
	})
}

func TestAKeyThatIsAlwaysCoveredNeverGetsNo(t *testing.T) {
	const key = "2001:db8::1"
	f := emptyFilter(t, "ip")
	// Entries at the levels between the parent and the child lengthen the time between their lookups.
	for length := 17; length < 128; length++ {
		f.Apply(false, f.entries("3fff::/"+strconv.Itoa(length)))
	}
	covering, other := f.entries(key), f.entries("2001::/16")
	f.Apply(false, covering)
	whileWriting(func() {
		for range 100_000 {
			f.Apply(false, other)
			f.Apply(true, covering)
			covering, other = other, covering
		}
	}, func() bool {
		ok := maybe(t, f, nil, key)
		if !ok {
			t.Error("the key got no")
		}
		return ok
	})
}

// interruption runs a function in the middle of a query, and has no records.
type interruption func()

func (i interruption) Contains(Hash) (bool, error) {
	i()
	return false, nil
}

func (interruption) HasLapsed(Hash) (bool, error) { return false, nil }

func TestAQueryIsRepeatedIfAParentReplacesItsChildBetweenTheirLookups(t *testing.T) {
	// The snapshot says maybe only at level 2, so the records are asked between the other lookups.
	const regionSaysMaybe, level2SaysMaybe = "\x03\x01\x01\x00\x01", "\x07\x01\x02\x01\x00"
	f := readParts(t, unscoredSummary+regionSaysMaybe+"\x06\x06domain\x0617.0.0"+level2SaysMaybe)
	f.Apply(false, f.entries("a.b.example"))
	replace := sync.OnceFunc(func() {
		f.Apply(false, f.entries("example"))
		f.Apply(true, f.entries("a.b.example"))
	})
	if answer, err := f.AskExact(nil, interruption(replace), &Query{Key: "a.b.example"}); !answer.Maybe || err != nil {
		t.Errorf("got %+v, %v", answer, err)
	}
}
