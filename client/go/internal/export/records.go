package export

import (
	"errors"
	"io"
	"math"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"plbf.example/plbf/internal/errs"
	"plbf.example/plbf/internal/filter"
	"plbf.example/plbf/internal/frame"
)

// blockSize is what one lookup reads.
const blockSize = 256 * recordSize

var errChanged = errs.New(errs.ErrDataLoss, "the file has changed since it was opened; open it again")

var blockPool = sync.Pool{New: func() any { return new([blockSize]byte) }}

// Records finds hashes in a frame of records, which it leaves where it is. It is safe for
// concurrent use.
type Records struct {
	records  unreadFrame
	listings unreadFrame
	edits    map[filter.Hash]edit

	checking sync.Mutex // Lets only one goroutine at a time build the index.
	index    atomic.Pointer[index]
}

// index is the result of reading all records once.
type index struct {
	blocks   []block
	listings map[filter.Hash]listing
	damage   error
}

type block struct {
	first filter.Hash
	// checksum reveals a file that changed after it was checked, which could otherwise hide a key.
	checksum uint64
}

func openRecords(records, listings *io.SectionReader) (r *Records, err error) {
	r = &Records{edits: map[filter.Hash]edit{}}
	if r.records, err = openFrame(recordsFrame, records); err != nil {
		return nil, err
	}
	r.listings, err = openFrame(listingsFrame, listings)
	return r, err
}

// CopyToMemory makes the records independent of the file. It must not overlap with other calls.
func (r *Records) CopyToMemory() error {
	if err := r.records.copyToMemory(); err != nil {
		return err
	}
	return r.listings.copyToMemory()
}

// Check reads and checks all records, unless an earlier call has. It remembers damage, but tries
// again after a failure to read.
func (r *Records) Check() error {
	if index := r.index.Load(); index != nil {
		return index.damage
	}
	r.checking.Lock()
	defer r.checking.Unlock()
	if index := r.index.Load(); index != nil {
		return index.damage
	}
	blocks, err := r.scan()
	var listings map[filter.Hash]listing
	if err == nil {
		listings, err = r.scanListings()
	}
	if err == nil || errors.Is(err, errs.ErrDataLoss) || errors.Is(err, errs.ErrUnimplemented) {
		r.index.Store(&index{blocks: blocks, listings: listings, damage: err})
	}
	return err
}

func (r *Records) scan() ([]block, error) {
	var blocks []block
	previous := record{score: math.Inf(-1)}
	valid := true
	err := r.records.scan(func(data []byte) {
		for at := 0; at+recordSize <= len(data); at += recordSize {
			next := decodeRecord(data[at:])
			if at == 0 {
				blocks = append(blocks, block{first: next.hash, checksum: xxh3.Hash(data)})
			}
			valid = valid && next.canFollow(previous)
			previous = next
		}
	})
	switch {
	case err != nil:
		return nil, err
	case (r.records.section.Size()-frame.Overhead)%recordSize != 0:
		return nil, recordsFrame.Damaged("the last record is cut short")
	case !valid:
		return nil, recordsFrame.Damaged("a record is out of order, or its score is out of range")
	}
	return blocks, nil
}

// Contains reports whether a record has the hash h.
func (r *Records) Contains(h filter.Hash) (bool, error) {
	if err := r.Check(); err != nil {
		return false, err
	}
	blocks := r.index.Load().blocks
	i, found := slices.BinarySearchFunc(blocks, h, func(b block, h filter.Hash) int { return b.first.Compare(h) })
	if found || i == 0 {
		return found, nil
	}
	i--

	buf := blockPool.Get().(*[blockSize]byte)
	defer blockPool.Put(buf)
	offset := int64(i) * blockSize
	data := buf[:min(blockSize, r.records.section.Size()-frame.Overhead-offset)]
	if _, err := r.records.section.ReadAt(data, frame.HeaderSize+offset); err != nil {
		return false, recordsFrame.ReadError(err)
	}
	if xxh3.Hash(data) != blocks[i].checksum {
		return false, errChanged
	}
	_, found = sort.Find(len(data)/recordSize, func(i int) int {
		return h.Compare(filter.DecodeHash(data[i*recordSize:]))
	})
	return found, nil
}
