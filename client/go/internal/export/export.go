// Package export reads the files that `plbf export` writes.
package export

import (
	"io"

	"plbf.example/plbf/internal/errs"
	"plbf.example/plbf/internal/filter"
	"plbf.example/plbf/internal/frame"
)

var (
	contentsFrame      = frame.Kind{Magic: "PLBX", Name: "table of contents", MaxVersion: withSources}
	moreContentsFrame  = frame.Kind{Magic: "PLBY", Name: "second table of contents", MaxVersion: 1}
	changesFrame       = frame.Kind{Magic: "PLBC", Name: "list of changes", MaxVersion: 1}
	recordsFrame       = frame.Kind{Magic: "PLBR", Name: "list of records", MaxVersion: 1}
	sourcesFrame       = frame.Kind{Magic: "PLBS", Name: "list of sources", MaxVersion: 1}
	listingsFrame      = frame.Kind{Magic: "PLBL", Name: "list of the keys' sources", MaxVersion: 1}
	allowedKeysFrame   = frame.Kind{Magic: "PLBA", Name: "allowlist", MaxVersion: 1}
	allowedHashesFrame = frame.Kind{Magic: "PLBH", Name: "allowlist", MaxVersion: 1}
)

const (
	withSources      = 4 // The version of the table of contents after which a second table follows.
	contentsSize     = frame.Overhead + 4*8
	moreContentsSize = frame.Overhead + 3*8
)

// File is the contents of an exported file.
type File struct {
	Filter    *filter.Filter // With the pending changes applied.
	Allowlist *filter.Allowlist
	Changes   uint64   // The number of pending changes.
	Records   *Records // Nil if the file has none.
}

// Read reads and checks all that ordinary queries need from a file of the given size. Only the
// records go on using r.
func Read(r io.ReaderAt, size int64) (*File, error) {
	layout, err := readLayout(io.NewSectionReader(r, 0, size))
	if err != nil {
		return nil, err
	}
	file := &File{}
	if file.Filter, err = filter.Read(layout.snapshot, uint64(layout.snapshot.Size())); err != nil {
		return nil, err
	}
	if layout.records != nil {
		if file.Records, err = openRecords(layout.records, layout.listings); err != nil {
			return nil, err
		}
	}
	sources, err := readSources(layout.sources)
	if err != nil {
		return nil, err
	}
	if layout.changes != nil {
		if err := file.readChanges(layout.changes, sources); err != nil {
			return nil, err
		}
	}
	if layout.allowlist != nil {
		read := file.readAllowedHashes
		if layout.records != nil {
			read = file.readAllowedKeys
		}
		if err := read(layout.allowlist); err != nil {
			return nil, err
		}
	}
	return file, nil
}

// layout locates the frames of a file. A frame that is left out is nil.
type layout struct {
	snapshot, changes, recipe, records, sources, listings, allowlist *io.SectionReader
}

func readLayout(file *io.SectionReader) (layout, error) {
	size := uint64(file.Size())
	var header frame.Header
	if _, err := file.ReadAt(header[:], 0); err != nil && err != io.EOF {
		return layout{}, contentsFrame.ReadError(err)
	}
	if header.Magic() == filter.SnapshotFrame.Magic {
		return layout{snapshot: file}, nil
	}
	if header.Magic() != contentsFrame.Magic {
		return layout{}, errs.New(errs.ErrDataLoss, "this is not an exported filter, or its first bytes are damaged")
	}
	d, err := contentsFrame.Read(file, min(contentsSize, size))
	if err != nil {
		return layout{}, err
	}

	var l layout
	offset := uint64(contentsSize)
	var more *frame.Decoder
	if header.Version() == withSources {
		if more, err = moreContentsFrame.Read(file, moreContentsSize); err != nil {
			return layout{}, err
		}
		offset += moreContentsSize
	}
	take := func(length uint64) *io.SectionReader {
		if length > size-offset {
			d.Damaged("its frames need more than the file's %d bytes, so the file may be cut short", size)
		}
		if length == 0 || d.Err() != nil {
			return nil
		}
		offset += length
		return io.NewSectionReader(file, int64(offset-length), int64(length))
	}
	l.snapshot = take(d.U64())
	l.changes = take(d.U64())
	l.recipe = take(d.U64())
	l.records = take(d.U64())
	if more != nil {
		l.sources = take(more.U64())
		l.listings = take(more.U64())
		l.allowlist = take(more.U64())
		if l.records == nil {
			d.Damaged("it has sources without records")
		}
	}
	if header.Version() == 2 && l.records != nil || header.Version() == 3 && l.records == nil {
		if l.allowlist = take(size - offset); l.allowlist == nil {
			d.Damaged("it announces an allowlist, but the file has none")
		}
	}
	if l.snapshot == nil {
		d.Damaged("it has no snapshot")
	}
	if (l.recipe == nil) != (l.records == nil) {
		d.Damaged("it has only one of the recipe and the records")
	}
	if offset != size {
		d.Damaged("the file has %d bytes after its last frame", size-offset)
	}
	return l, d.Err()
}
