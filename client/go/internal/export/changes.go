package export

import (
	"io"

	"plbf.example/plbf/internal/filter"
)

// The kinds of change.
const (
	changeAdd    = 1
	changeRemove = 2
)

// allowlistMarker is the first hash of the removal that holds the allowlist in a file without
// records.
var allowlistMarker = filter.DecodeHash([]byte("PLBF's allowlist"))

func (f *File) readChanges(section *io.SectionReader) error {
	d, err := changesFrame.Read(section, uint64(section.Size()))
	if err != nil {
		return err
	}
	for d.Len() > 0 {
		remove := d.VarIn("the kind of a change", changeAdd, changeRemove) == changeRemove
		scorer, count := d.U64(), d.Var()
		hashes, err := filter.ParseHashes(d.Array(count, filter.HashSize))
		if err != nil {
			return err
		}
		if scorer != 0 {
			d.Array(count, 8) // The scores matter only to a compaction.
		}
		if remove && d.Len() == 0 && len(hashes) > 0 && hashes[0] == allowlistMarker {
			f.Allowlist = f.Allowlist.With(hashes[1:])
		} else {
			f.Filter.Apply(remove, hashes)
			f.Changes += count
		}
	}
	return d.Err()
}

func (f *File) readAllowlist(section *io.SectionReader) error {
	d, err := allowlistFrame.Read(section, uint64(section.Size()))
	if err != nil {
		return err
	}
	var hashes []filter.Hash
	for d.Len() > 0 {
		h, ok := f.Filter.EntryHash(d.Text())
		if !ok {
			d.Damaged("the key at index %d is not of the filter's key type", len(hashes))
		}
		hashes = append(hashes, h)
	}
	f.Allowlist = f.Allowlist.With(hashes)
	return d.Err()
}
