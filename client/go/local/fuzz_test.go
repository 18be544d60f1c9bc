package local_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"testing"

	"github.com/zeebo/xxh3"

	"plbf.example/plbf/internal/frame"
	"plbf.example/plbf/internal/repofile"
	"plbf.example/plbf/local"
)

// repairChecksums gives each frame its right checksum, so that a change reaches the parser. A frame
// whose length does not fit, or leaves too little for another frame, gets the rest of the data.
func repairChecksums(data []byte) {
	for len(data) >= frame.Overhead {
		length := binary.LittleEndian.Uint64(data[5:])
		if length < frame.Overhead || length > uint64(len(data)-frame.Overhead) {
			length = uint64(len(data))
			binary.LittleEndian.PutUint64(data[5:], length)
		}
		end := length - frame.ChecksumSize
		binary.LittleEndian.PutUint64(data[end:], xxh3.Hash(data[:end]))
		data = data[length:]
	}
}

func FuzzFileIsRefusedOrAnswers(f *testing.F) {
	// The fuzzer makes little progress on large inputs.
	const maxSeed = 4096
	f.Add(embeddedBlocklist, "bad.example")
	for _, data := range repofile.Glob(f, conformanceDir+"*.plbf") {
		if len(data) <= maxSeed {
			f.Add(data, "bad.example")
		}
	}
	f.Fuzz(func(t *testing.T, data []byte, key string) {
		data = bytes.Clone(data)
		repairChecksums(data)
		filter, err := local.Parse(data)
		if err != nil {
			expectDamage(t, err)
			return
		}
		keys := []string{key[:min(len(key), 65536)], "", "a.b.example", "http://a.example/b?c", "192.0.2.1", "2001:db8::1", "00ff"}
		opts := []local.Option{local.WithScores(0.5, 0, 1, 0.001, 0.25, 0.75, 0.999), local.WithModelID(filter.Info().ModelID)}
		ordinary, err := filter.Query(keys, opts...)
		if err != nil {
			t.Fatal(err)
		}
		if !filter.Info().HasRecords {
			return
		}
		exact, err := filter.Query(keys, append(opts, local.Exact())...)
		if err != nil {
			expectDamage(t, err)
		}
		for i, listed := range exact.Maybe {
			if listed && !ordinary.Maybe[i] {
				t.Errorf("%q gets yes from an exact query, and no from an ordinary one", keys[i])
			}
		}
	})
}

func expectDamage(t *testing.T, err error) {
	if !errors.Is(err, local.ErrDataLoss) && !errors.Is(err, local.ErrUnimplemented) {
		t.Fatalf("unexpected kind of error: %v", err)
	}
}
