package filter

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/zeebo/xxh3"

	"plbf.example/plbf/internal/errs"
	"plbf.example/plbf/internal/frame"
)

// Parts of snapshots, written by hand.
var (
	zeros           = strings.Repeat("\x00", 8)
	unscoredSummary = "\x01\x01\x00" + zeros + zeros + "\x00" + zeros
	regionSaysNo    = "\x03\x01\x01\x00\x00"
	noLevels        = "\x07\x00\x00"
	partsOfKeyType  = map[string]string{
		"bytes":       "",
		"ignore case": "\x05\x01\x00",
		"domain":      "\x06\x06domain\x0617.0.0" + noLevels,
		"url":         "\x06\x03url\x0617.0.0" + noLevels,
		"ip":          "\x06\x02ip\x00" + noLevels,
		"hex":         "\x06\x03hex\x00",
	}
)

func readParts(t *testing.T, parts string) *Filter {
	t.Helper()
	size := uint64(len(parts) + frame.Overhead)
	data := append(binary.LittleEndian.AppendUint64([]byte("PLBF\x01"), size), parts...)
	f, err := Read(bytes.NewReader(binary.LittleEndian.AppendUint64(data, xxh3.Hash(data))), size)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func emptyFilter(t *testing.T, keyType string) *Filter {
	t.Helper()
	return readParts(t, unscoredSummary+regionSaysNo+partsOfKeyType[keyType])
}

func (f *Filter) entries(keys ...string) []Hash {
	var hashes []Hash
	for _, key := range keys {
		hashes = append(hashes, f.EntryHash([]byte(key)))
	}
	return hashes
}

func maybe(t *testing.T, f *Filter, allow *Allowlist, key string) bool {
	answer, err := f.Ask(allow, &Query{Key: key})
	if err != nil {
		t.Error(err)
	}
	return answer.Maybe
}

func TestOrdinaryKeysNeedNoAllocation(t *testing.T) {
	for _, c := range []struct{ keyType, entry, key string }{
		{"bytes", "\x00\xff", "\x00\xff"},
		{"ignore case", "password", "PassWord"},
		{"domain", "bad.example", "www.bad.example"},
		{"domain", "bad.example", " *.WWW.Bad.example. "},
		{"url", "bad.example/a/", "https://user@WWW.bad.example:8443/x/../a/%62%20c?d=%2F#e"},
		{"url", "bad.example", "bad.example/?" + strings.Repeat("long", 500)},
		{"url", "192.0.2.1", "http://0xc0.0.513/"},
		{"url", "[2001:db8::1]", "http://[2001:DB8::1]:80/a"},
		{"ip", "192.0.2.0/24", "192.0.2.1"},
		{"ip", "2001:db8::/32", "[2001:db8::1%eth0]"},
		{"hex", strings.Repeat("ab", 64), "0x" + strings.Repeat("AB", 64)},
	} {
		f := emptyFilter(t, c.keyType)
		f.Apply(false, f.entries(c.entry))
		allow := (*Allowlist)(nil).With([]Hash{{High: 2}})
		allocs := testing.AllocsPerRun(10, func() {
			if !maybe(t, f, allow, c.key) {
				t.Errorf("%s: %q does not cover %q", c.keyType, c.entry, c.key)
			}
		})
		if allocs != 0 {
			t.Errorf("%s: %q takes %v allocations", c.keyType, c.key, allocs)
		}
	}
}

func TestTheStraysOfASingleRegionHaveNoCount(t *testing.T) {
	const straysSayMaybe = "\x04\x01"
	if !maybe(t, readParts(t, unscoredSummary+regionSaysNo+straysSayMaybe), nil, "key") {
		t.Error("the strays were not asked")
	}
}

func TestAScoreOnABorderIsInTheLowerSegment(t *testing.T) {
	for _, n := range []int{1, 3, 7, 49, 1000, maxSegments} {
		r := regions{ofSegment: make([]uint16, n)}
		for i := range n {
			lowest, highest := math.Nextafter(float64(i)/float64(n), 1), float64(i+1)/float64(n)
			if r.segmentOf(lowest) != i || r.segmentOf(highest) != i {
				t.Fatalf("segment %d of %d: its ends are in %d and %d", i, n, r.segmentOf(lowest), r.segmentOf(highest))
			}
		}
		if r.segmentOf(0) != 0 {
			t.Errorf("0 is in segment %d of %d", r.segmentOf(0), n)
		}
	}
}

func TestParseHashesRefusesAPartialHash(t *testing.T) {
	if _, err := ParseHashes(make([]byte, HashSize+1)); !errors.Is(err, errs.ErrDataLoss) {
		t.Errorf("got %v", err)
	}
}
