package export

import (
	"encoding/binary"
	"io"
	"math"
	"time"

	"plbf.example/plbf/internal/filter"
)

const (
	maxSources   = 64
	maxNameBytes = 128
	maxNoteBytes = 512
	maxPageBytes = 1 << 18
	rowHeadSize  = 40
	noExpiry     = math.MaxInt64
)

// listing is what an exact query needs to know of a key's sources.
type listing struct {
	sources uint64 // A bit for each source that a build made.
	expires int64  // In microseconds since 1970, or 0 if the key is not in the source "added".
}

// edit is what the pending changes do to a listing. The removals come before the add.
type edit struct {
	removes    uint64
	removesAdd bool
	expires    int64
}

func (e edit) then(next edit) edit {
	added := next.applyTo(listing{expires: e.expires})
	return edit{e.removes | next.removes, e.removesAdd || next.removesAdd, added.expires}
}

func (e edit) applyTo(l listing) listing {
	if e.removesAdd {
		l.expires = 0
	}
	return listing{l.sources &^ e.removes, max(l.expires, e.expires)}
}

// readSources returns the bit of each source that a build made.
func readSources(section *io.SectionReader) (map[string]uint64, error) {
	if section == nil {
		return map[string]uint64{"default": 1}, nil
	}
	d, err := sourcesFrame.Read(section, uint64(section.Size()))
	if err != nil {
		return nil, err
	}
	bits := map[string]uint64{}
	for i := range d.VarIn("the number of sources", 0, maxSources) {
		bits[string(d.Text("a source's name", maxNameBytes))] = 1 << i
		d.Var() // Its key count.
		d.U64() // Its time.
	}
	return bits, d.Err()
}

// scanListings checks all listings, and returns those of the keys that may lose their last source.
func (r *Records) scanListings() (map[filter.Hash]listing, error) {
	if r.listings.section == nil {
		return nil, nil
	}
	kept := map[filter.Hash]listing{}
	keep := func(h filter.Hash, l listing) {
		if _, edited := r.edits[h]; edited || l.sources == 0 && l.expires != noExpiry {
			kept[h] = l
		}
	}
	var rest []byte // The start of a page that the next block completes.
	valid := true
	err := r.listings.scan(func(block []byte) {
		if !valid {
			return
		}
		for rest = append(rest, block...); valid && len(rest) >= 8; {
			length := binary.LittleEndian.Uint64(rest)
			if valid = length <= maxPageBytes; !valid || uint64(len(rest)) < 8+length {
				return
			}
			valid = readPage(rest[8:8+length], keep)
			rest = rest[8+length:]
		}
	})
	if err == nil && (!valid || len(rest) > 0) {
		err = listingsFrame.Damaged("a page is malformed")
	}
	return kept, err
}

// readPage visits the listings of a page, and reports whether the page is well formed.
func readPage(page []byte, visit func(filter.Hash, listing)) bool {
	if len(page) == 0 || page[0] == 0 || len(page) < 1+int(page[0])*(filter.HashSize+1) {
		return false
	}
	keys := int(page[0])
	hashes, indexes := page[1:], page[1+keys*filter.HashSize:]
	var rows []listing
	for rest := indexes[keys:]; len(rest) > 0; {
		if len(rest) < rowHeadSize {
			return false
		}
		note, addedBy := binary.LittleEndian.Uint32(rest[32:]), binary.LittleEndian.Uint32(rest[36:])
		if max(note, addedBy) > maxNoteBytes || len(rest) < rowHeadSize+int(note+addedBy) {
			return false
		}
		rows = append(rows, listing{binary.LittleEndian.Uint64(rest), int64(binary.LittleEndian.Uint64(rest[24:]))})
		rest = rest[rowHeadSize+note+addedBy:]
	}
	for i, row := range indexes[:keys] {
		if int(row) >= len(rows) {
			return false
		}
		visit(filter.DecodeHash(hashes[i*filter.HashSize:]), rows[row])
	}
	return true
}

// HasLapsed reports whether a key that was built or added has expired, or has been removed from each
// of its sources. It requires a successful Check.
func (r *Records) HasLapsed(h filter.Hash) (bool, error) {
	stored, isStored := r.index.Load().listings[h]
	pending, isEdited := r.edits[h]
	if !isStored && !isEdited {
		return false, nil
	}
	now := time.Now().UnixMicro()
	if !isStored && pending.expires <= now {
		found, err := r.Contains(h)
		if !found {
			return true, err
		}
		stored.sources = 1 // The listing that is not stored.
	}
	after := pending.applyTo(stored)
	return after.sources == 0 && after.expires <= now, nil
}
