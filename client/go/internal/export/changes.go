package export

import (
	"io"
	"math"

	"plbf.example/plbf/internal/filter"
	"plbf.example/plbf/internal/frame"
)

// The kinds of change.
const (
	changeAdd              = 1
	changeRemove           = 2
	changeDescribedAdd     = 3
	changeRemoveFromSource = 4
)

// allowlistMarker is the first hash of the removal in which release 0.2 wrote the allowlist of a
// file without records.
var allowlistMarker = filter.DecodeHash([]byte("PLBF's allowlist"))

func (f *File) readChanges(section *io.SectionReader, sources map[string]uint64) error {
	d, err := changesFrame.Read(section, uint64(section.Size()))
	if err != nil {
		return err
	}
	for d.Len() > 0 {
		kind := d.VarIn("the kind of a change", changeAdd, changeRemoveFromSource)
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
		next := readEdit(d, kind, sources)
		if d.Err() != nil {
			break
		}
		if kind == changeRemove && d.Len() == 0 && hashes[0] == allowlistMarker {
			f.Allowlist = f.Allowlist.With(hashes[1:])
			continue
		}
		f.Changes += count
		// Another source may have the keys that one source loses.
		if kind != changeRemoveFromSource {
			f.Filter.Apply(kind == changeRemove, hashes)
		}
		if f.Records != nil {
			for _, h := range hashes {
				f.Records.edits[h] = f.Records.edits[h].then(next)
			}
		}
	}
	return d.Err()
}

// readEdit reads what follows the keys of a change.
func readEdit(d *frame.Decoder, kind uint64, sources map[string]uint64) edit {
	switch kind {
	case changeRemove:
		return edit{removes: math.MaxUint64, removesAdd: true}
	case changeDescribedAdd:
		added, expires := int64(d.U64()), int64(d.U64())
		if added <= 0 || expires <= 0 {
			d.Damaged("an add's time is out of range")
		}
		d.Text("a note's length", maxNoteBytes)
		d.Text("the length of an adder's name", maxNoteBytes)
		return edit{expires: expires}
	case changeRemoveFromSource:
		source := string(d.Array(d.VarIn("the length of a source's name", 1, maxNameBytes), 1))
		return edit{removes: sources[source], removesAdd: source == "added"}
	default:
		return edit{expires: noExpiry}
	}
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
