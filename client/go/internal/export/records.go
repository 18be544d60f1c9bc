package export

import (
	"bufio"
	"errors"
	"io"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"plbf.example/plbf/internal/errs"
	"plbf.example/plbf/internal/filter"
	"plbf.example/plbf/internal/frame"
)

const (
	recordSize = filter.HashSize + 8 // A hash and a score.
	blockSize  = 256 * recordSize    // What one lookup reads.
)

var blockPool = sync.Pool{New: func() any { return new([blockSize]byte) }}

// Records finds hashes in a frame of records, which it leaves where it is. It is safe for
// concurrent use.
type Records struct {
	frame *io.SectionReader
	count uint64

	checking sync.Mutex // Lets only one goroutine at a time build the index.
	index    atomic.Pointer[index]
}

// index is the result of reading all records once.
type index struct {
	blocks []block
	damage error
}

type block struct {
	first filter.Hash
	// checksum reveals a file that changed after it was checked, which could otherwise hide a key.
	checksum uint64
}

// NewRecords returns the records in a frame that should have count of them. It reads nothing.
func NewRecords(frame *io.SectionReader, count uint64) *Records {
	return &Records{frame: frame, count: count}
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
	if err == nil || errors.Is(err, errs.DataLoss) || errors.Is(err, errs.Unimplemented) {
		r.index.Store(&index{blocks: blocks, damage: err})
	}
	return err
}

func (r *Records) scan() ([]block, error) {
	var (
		blocks   []block
		previous filter.Hash
		count    uint64
		sorted   = true
	)
	size := r.frame.Size()
	input := bufio.NewReaderSize(io.NewSectionReader(r.frame, 0, size), 64<<10)
	err := recordsFrame.Scan(input, uint64(size), blockSize, func(data []byte) {
		for at := 0; at+recordSize <= len(data); at += recordSize {
			h := filter.DecodeHash(data[at:])
			if at == 0 {
				blocks = append(blocks, block{first: h, checksum: xxh3.Hash(data)})
			}
			sorted = sorted && (count == 0 || previous.Compare(h) < 0)
			previous = h
			count++
		}
	})
	switch {
	case err != nil:
		return nil, err
	case (size-frame.Overhead)%recordSize != 0:
		return nil, recordsFrame.Damaged("the last record is cut short")
	case count != r.count:
		return nil, recordsFrame.Damaged("there are %d records for %d keys", count, r.count)
	case !sorted:
		return nil, recordsFrame.Damaged("the records are out of order")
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
	data := buf[:min(blockSize, r.frame.Size()-frame.Overhead-offset)]
	if _, err := r.frame.ReadAt(data, frame.HeaderSize+offset); err != nil {
		return false, recordsFrame.ReadError(err)
	}
	if xxh3.Hash(data) != blocks[i].checksum {
		return false, recordsFrame.Damaged("the file has changed since it was opened")
	}
	_, found = sort.Find(len(data)/recordSize, func(i int) int {
		return h.Compare(filter.DecodeHash(data[i*recordSize:]))
	})
	return found, nil
}
