package sample

import (
	"fmt"
	"math"
	"strconv"
	"sync"
	"testing"
	"unsafe"

	"plbf.example/plbf/internal/filter"
)

func TestEachDistinctKeyIsEquallyLikelyWhateverItsRepeatsOrPlace(t *testing.T) {
	const keys, size, samples = 100, 10, 3000
	s := New(size, math.MaxInt/2)
	drawn := map[string]int{}
	for range samples {
		for i := range keys {
			s.Offer(&filter.Query{Key: strconv.Itoa(i)})
			s.Offer(&filter.Query{Key: "0"})
		}
		distinct := map[string]bool{}
		for _, q := range s.Take() {
			distinct[q.Key] = true
			drawn[q.Key]++
		}
		if len(distinct) != size {
			t.Fatalf("a sample has %d distinct keys; want %d", len(distinct), size)
		}
	}
	// The hash cannot be seeded, so the margin is seven standard deviations.
	for i := range keys {
		if count := drawn[strconv.Itoa(i)]; math.Abs(float64(count)-samples*size/keys) > 115 {
			t.Errorf("key %d was drawn %d times; want about %d", i, count, samples*size/keys)
		}
	}
}

func TestLongKeysStayWithinTheLimitOnBytes(t *testing.T) {
	s := New(1000, 500)
	for i := range 1000 {
		if s.Offer(&filter.Query{Key: fmt.Sprintf("%0100d", i)}); s.bytes > 1000 {
			t.Fatalf("it holds %d bytes", s.bytes)
		}
	}
	if got := len(s.Take()); got != 5 {
		t.Errorf("got %d keys; want 5", got)
	}
}

func TestAKeyThatIsInTheSampleTakesNoLock(t *testing.T) {
	s := New(10, 1000)
	q := filter.Query{Key: "hot", Score: 0.5, HasScore: true, ModelID: "m"}
	s.Offer(&q)
	s.mu.Lock()
	s.Offer(&q) // Taking the lock would deadlock.
	s.mu.Unlock()
	if got := s.Take(); len(got) != 1 || got[0] != q || unsafe.StringData(got[0].Key) == unsafe.StringData(q.Key) {
		t.Errorf("got %v; want a clone of %v", got, q)
	}
	if got := s.Take(); len(got) != 0 {
		t.Errorf("the next sample has %v", got)
	}
}

func TestConcurrentOffersGiveDistinctKeys(t *testing.T) {
	s := New(50, 1000)
	var callers sync.WaitGroup
	for range 4 {
		callers.Go(func() {
			for i := range 20_000 {
				s.Offer(&filter.Query{Key: strconv.Itoa(i % 500)})
				if i%1000 != 999 {
					continue
				}
				seen := map[string]bool{}
				for _, q := range s.Take() {
					if seen[q.Key] {
						t.Errorf("%s was drawn twice", q.Key)
					}
					seen[q.Key] = true
				}
			}
		})
	}
	callers.Wait()
}
