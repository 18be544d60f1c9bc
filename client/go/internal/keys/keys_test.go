package keys

import (
	"slices"
	"strings"
	"testing"
)

func TestATabAfterTheFragmentStillNeedsAScheme(t *testing.T) {
	for key, want := range map[string]bool{"bad.example/#a\tb": false, "http://bad.example/#a\tb": true} {
		if form, ok := URL.Canonical(nil, []byte(key)); string(form) != "bad.example/" || ok != want {
			t.Errorf("%q gives %q, %v", key, form, ok)
		}
	}
}

func TestAFormOverTheLimitIsMalformedButKeepsItsLookups(t *testing.T) {
	form, ok := URL.Canonical(nil, []byte("bad.example/"+strings.Repeat("\xff", MaxBytes/3)))
	if ok || !slices.Contains(allLookups(URL, form), "bad.example/") {
		t.Errorf("got a form of %d bytes, %v", len(form), ok)
	}
}

func TestLevelRangeHasExactlyTheLevelsBetweenItsEnds(t *testing.T) {
	for first := range 256 {
		var want []uint8
		for last := first; last < 256; last++ {
			want = append(want, uint8(last))
			if got := slices.Collect(levelRange(first, last).All); !slices.Equal(got, want) {
				t.Fatalf("%d to %d gives %v", first, last, got)
			}
		}
	}
}
