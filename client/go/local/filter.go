package local

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"plbf.example/plbf/internal/export"
	"plbf.example/plbf/internal/filter"
	"plbf.example/plbf/internal/keys"
)

// Filter is an exported filter. It never changes, and is safe for concurrent use.
type Filter struct {
	contents export.File
	file     *os.File // Nil unless the records are read from it.
	closed   atomic.Bool
}

// Open reads an exported file into memory. If the file has records, they stay on disk, and the file
// stays open for exact queries until [Filter.Close]. To update the file meanwhile, rename a new one
// over it, as `plbf export` does.
//
// Open fails with [ErrDataLoss] if the file is damaged, and with [ErrUnimplemented] if a newer
// release wrote it.
func Open(path string) (*Filter, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f, err := readFile(file)
	if err != nil || f.file == nil {
		file.Close()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func readFile(file *os.File) (*Filter, error) {
	stat, err := file.Stat()
	if err != nil {
		return nil, err
	}
	// A pipe can be read only once, and its length is not known in advance.
	if !stat.Mode().IsRegular() {
		data, err := io.ReadAll(file)
		if err != nil {
			return nil, err
		}
		return Parse(data)
	}
	contents, err := export.Read(file, stat.Size())
	if err != nil {
		return nil, err
	}
	if contents.Records == nil {
		return &Filter{contents: *contents}, nil
	}
	return &Filter{contents: *contents, file: file}, nil
}

// Parse is like [Open] for the bytes of an exported file, such as an embedded one. It copies what
// it needs, so the caller may reuse data.
func Parse(data []byte) (*Filter, error) {
	contents, err := export.Read(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	if contents.Records != nil {
		if err := contents.Records.CopyToMemory(); err != nil {
			return nil, err
		}
	}
	return &Filter{contents: *contents}, nil
}

// Close releases the file. Exact queries then fail with an error that matches [io/fs.ErrClosed].
// Other queries go on working, so a filter can be replaced and closed while requests still use it.
// Further calls do nothing.
func (f *Filter) Close() error {
	if f.closed.Swap(true) || f.file == nil {
		return nil
	}
	return f.file.Close()
}

// Info describes a filter.
type Info struct {
	KeyType    string // "bytes", "domain", "url", "ip" or "hex".
	IgnoreCase bool   // The key type is "bytes", and ASCII letters match in either case.

	KeyCount       uint64  // Distinct keys, before the pending changes.
	PendingChanges uint64  // Keys that were added or removed since the last compaction.
	AllowlistSize  uint64  // Keys on the allowlist.
	ExpectedFPR    float64 // The false-positive rate on traffic like the build's non-keys.

	NeedsScores bool   // Queries need [WithScores].
	ModelID     string // Unless it is empty, queries need [WithModelID].
	HasRecords  bool   // Queries can be [Exact].
}

// Info describes the filter.
func (f *Filter) Info() Info {
	summary := f.contents.Filter.Summary()
	return Info{
		KeyType:        summary.KeyType.String(),
		IgnoreCase:     summary.KeyType == keys.FoldedBytes,
		KeyCount:       summary.Keys,
		PendingChanges: f.contents.Changes,
		AllowlistSize:  uint64(f.contents.Allowlist.Len()),
		ExpectedFPR:    summary.ExpectedFPR,
		NeedsScores:    summary.Scoring == filter.ScoringCaller,
		ModelID:        summary.ModelID,
		HasRecords:     f.contents.Records != nil,
	}
}
