package local_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"plbf.example/plbf/local"
)

// testdata/README.md says what is in these files.
const (
	blocklistFile = "testdata/blocklist.plbf"
	scoredFile    = "testdata/scored.plbf"
)

func open(t testing.TB, path string) *local.Filter {
	t.Helper()
	f, err := local.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	return f
}

func writeFile(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestAMissingFileMatchesErrNotExist(t *testing.T) {
	if _, err := local.Open(filepath.Join(t.TempDir(), "missing")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestAnErrorOfOpenNamesTheFile(t *testing.T) {
	for _, path := range []string{"testdata/README.md", "testdata"} {
		if _, err := local.Open(path); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestOpenReadsAPipe(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the test names the pipe through /dev/fd")
	}
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	go func() {
		w.Write(embeddedBlocklist)
		w.Close()
	}()
	f := open(t, fmt.Sprint("/dev/fd/", r.Fd()))
	if listed, err := f.Contains("bad.example", local.Exact()); !listed || err != nil {
		t.Errorf("got %v, %v", listed, err)
	}
}

func TestInfoDescribesTheFile(t *testing.T) {
	for path, want := range map[string]local.Info{
		blocklistFile: {KeyType: "domain", KeyCount: 3, PendingChanges: 2, AllowlistSize: 1, HasRecords: true},
		scoredFile:    {KeyType: "bytes", KeyCount: 2, NeedsScores: true, ModelID: "urls-v7"},
	} {
		got := open(t, path).Info()
		if got.ExpectedFPR <= 0 || got.ExpectedFPR > 0.01 {
			t.Errorf("%s: the expected rate is %v", path, got.ExpectedFPR)
		}
		if got.ExpectedFPR = 0; got != want {
			t.Errorf("%s: got %+v, want %+v", path, got, want)
		}
	}
}

func TestGoroutinesShareAFilterFromItsFirstExactQueryOn(t *testing.T) {
	f := open(t, blocklistFile)
	keys := []string{"a.bad.example", "phish.example.org", "new.example", "old.example", "a.status.bad.example", "bücher.example"}
	want := []bool{true, true, true, false, false, false}
	var group sync.WaitGroup
	for range 8 {
		group.Add(1)
		go func() {
			defer group.Done()
			if got, err := f.Query(keys, local.Exact()); err != nil || !slices.Equal(got.Maybe, want) {
				t.Errorf("got %v, %v, want %v", got, err, want)
			}
		}()
	}
	group.Wait()
}

func TestBadQueriesGetAnErrorThatNamesTheCause(t *testing.T) {
	f := open(t, scoredFile)
	model, scores := local.WithModelID("urls-v7"), local.WithScores(0.5, 0.5)
	two := []string{"a", "b"}
	for _, c := range []struct {
		keys []string
		opts []local.Option
		kind error
		text string
	}{
		{two, []local.Option{model}, local.ErrInvalidArgument, "needs a score"},
		{two, []local.Option{model, local.WithScores(0.5)}, local.ErrInvalidArgument, "1 scores for 2 keys"},
		{two, []local.Option{model, local.WithScores(0.5, math.NaN())}, local.ErrInvalidArgument, "keys[1]: the score is NaN"},
		{[]string{"a", strings.Repeat("a", 65537)}, []local.Option{model, scores}, local.ErrInvalidArgument, "keys[1]: the key has 65537 bytes"},
		{two, []local.Option{scores}, local.ErrFailedPrecondition, "model id is missing"},
		{nil, []local.Option{local.WithModelID("urls-v8")}, local.ErrFailedPrecondition, `built with "urls-v7"`},
		{two, []local.Option{scores, local.WithModelID("é")}, local.ErrInvalidArgument, "printable ASCII"},
		{two, []local.Option{model, scores, local.Exact()}, local.ErrFailedPrecondition, "--with-records"},
	} {
		if _, err := f.Query(c.keys, c.opts...); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.text) {
			t.Errorf("got %v, want %v with %q", err, c.kind, c.text)
		}
	}
}

func TestCloseEndsOnlyExactQueries(t *testing.T) {
	f := open(t, blocklistFile)
	if err := errors.Join(f.Close(), f.Close()); err != nil {
		t.Fatal(err)
	}
	if maybe, err := f.Contains("bad.example"); !maybe || err != nil {
		t.Errorf("got %v, %v", maybe, err)
	}
	if _, err := f.Contains("bad.example", local.Exact()); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

func TestOverwritingAnOpenFileGivesAnErrorAndNoWrongAnswer(t *testing.T) {
	// This copy is intact, but its last record has another hash.
	other := bytes.Clone(embeddedBlocklist)
	records := bytes.Index(other, []byte("PLBR"))
	end := records + int(binary.LittleEndian.Uint64(other[records+5:]))
	other[end-8-16]++
	repairChecksums(other)

	keys := []string{"bad.example", "phish.example.org"}
	for name, data := range map[string][]byte{"with another export": other, "with nothing": nil} {
		for _, queried := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " after an exact query: ", queried), func(t *testing.T) {
				path := filepath.Join(t.TempDir(), "blocklist.plbf")
				writeFile(t, path, embeddedBlocklist)
				f := open(t, path)
				if queried {
					if _, err := f.Query(keys, local.Exact()); err != nil {
						t.Fatal(err)
					}
				}
				writeFile(t, path, data)
				if _, err := f.Query(keys, local.Exact()); !errors.Is(err, local.ErrDataLoss) {
					t.Errorf("got %v", err)
				}
			})
		}
	}
}

func TestEveryTruncationAndFlippedBitOutsideTheRecipeIsNoticed(t *testing.T) {
	check := func(data []byte) error {
		f, err := local.Parse(data)
		if err == nil {
			_, err = f.Query(nil, local.Exact())
		}
		return err
	}
	recipe, records := bytes.Index(embeddedBlocklist, []byte("PLBP")), bytes.Index(embeddedBlocklist, []byte("PLBR"))
	for i := range embeddedBlocklist {
		if err := check(embeddedBlocklist[:i]); !errors.Is(err, local.ErrDataLoss) {
			t.Fatalf("cut at %d: got %v", i, err)
		}
		if i >= recipe && i < records {
			continue
		}
		for bit := range 8 {
			data := bytes.Clone(embeddedBlocklist)
			data[i] ^= 1 << bit
			if err := check(data); !errors.Is(err, local.ErrDataLoss) {
				t.Fatalf("bit %d of byte %d: got %v", bit, i, err)
			}
		}
	}
}

func TestContainsDoesNotAllocate(t *testing.T) {
	blocklist, scored := open(t, blocklistFile), open(t, scoredFile)
	key, score := []byte("https://bad.example/login"), 0.93
	for name, contains := range map[string]func() (bool, error){
		"for a key that is converted from bytes": func() (bool, error) { return blocklist.Contains(string(key[8:19])) },
		"with options": func() (bool, error) {
			return scored.Contains(string(key), local.WithScores(score), local.WithModelID("urls-v7"))
		},
	} {
		allocs := testing.AllocsPerRun(100, func() {
			if maybe, err := contains(); !maybe || err != nil {
				t.Fatalf("%s: got %v, %v", name, maybe, err)
			}
		})
		if allocs != 0 {
			t.Errorf("%s: %v allocations", name, allocs)
		}
	}
}
