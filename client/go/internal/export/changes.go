package export

import (
	"io"
	"math"

	"plbf.example/plbf/internal/filter"
)

// The kinds of change.
const (
	changeAdd    = 1
	changeRemove = 2
)

// allowlistMarker is the first hash of the removal in which release 0.2 wrote the allowlist of a
// file without records.
var allowlistMarker = filter.DecodeHash([]byte("PLBF's allowlist"))

func (f *File) readChanges(section *io.SectionReader) error {
	d, err := changesFrame.Read(section, uint64(section.Size()))
	if err != nil {
		return err
	}
	for d.Len() > 0 {
		remove := d.VarIn("the kind of a change", changeAdd, changeRemove) == changeRemove
		scorer := d.U64()
		count := d.VarIn("a change's number of hashes", 1, math.MaxInt64)
		hashes, err := filter.ParseHashes(d.Array(count, filter.HashSize))
		if err != nil {
			return err
		}
		if scorer != 0 {
			for range hashes {
				d.Fraction("a score") // It matters only to a compaction.
			}
		}
		if d.Err() != nil {
			break
		}
		if remove && d.Len() == 0 && hashes[0] == allowlistMarker {
			f.Allowlist = f.Allowlist.With(hashes[1:])
		} else {
			f.Filter.Apply(remove, hashes)
			f.Changes += count
		}
	}
	return d.Err()
}

func (f *File) readAllowedHashes(section *io.SectionReader) error {
	d, err := allowedHashesFrame.Read(section, uint64(section.Size()))
	if err != nil {
		return err
	}
	hashes, err := filter.ParseHashes(d.Array(uint64(d.Len()), 1))
	if err != nil {
		return err
	}
	f.Allowlist = f.Allowlist.With(hashes)
	return d.Err()
}

func (f *File) readAllowedKeys(section *io.SectionReader) error {
	d, err := allowedKeysFrame.Read(section, uint64(section.Size()))
	if err != nil {
		return err
	}
	var hashes []filter.Hash
	for d.Len() > 0 {
		hashes = append(hashes, f.Filter.EntryHash(d.Text("a key's length", filter.MaxKeyBytes)))
	}
	f.Allowlist = f.Allowlist.With(hashes)
	return d.Err()
}
