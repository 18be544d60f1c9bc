package export

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"

	"plbf.example/plbf/internal/frame"
)

// unreadFrame is a frame that stays in the file until an exact query needs it.
type unreadFrame struct {
	kind     frame.Kind
	section  *io.SectionReader // Nil if the file has no such frame.
	checksum uint64            // What the frame stated when the file was opened.
}

// openFrame reads only the frame's checksum. That later reveals another export that was copied over
// the file, whose frames would be intact too.
func openFrame(kind frame.Kind, section *io.SectionReader) (unreadFrame, error) {
	if section == nil {
		return unreadFrame{}, nil
	}
	if section.Size() < frame.Overhead {
		return unreadFrame{}, kind.Damaged("%d bytes are too few for a frame", section.Size())
	}
	var checksum [frame.ChecksumSize]byte
	if _, err := section.ReadAt(checksum[:], section.Size()-frame.ChecksumSize); err != nil {
		return unreadFrame{}, kind.ReadError(err)
	}
	return unreadFrame{kind, section, binary.LittleEndian.Uint64(checksum[:])}, nil
}

func (f *unreadFrame) copyToMemory() error {
	if f.section == nil {
		return nil
	}
	data := make([]byte, f.section.Size())
	if _, err := f.section.ReadAt(data, 0); err != nil {
		return f.kind.ReadError(err)
	}
	f.section = io.NewSectionReader(bytes.NewReader(data), 0, f.section.Size())
	return nil
}

// scan is [frame.Kind.Scan], in blocks of blockSize bytes.
func (f *unreadFrame) scan(visit func(block []byte)) error {
	size := f.section.Size()
	input := bufio.NewReaderSize(io.NewSectionReader(f.section, 0, size), 64<<10)
	checksum, err := f.kind.Scan(input, uint64(size), blockSize, visit)
	if err == nil && checksum != f.checksum {
		return errChanged
	}
	return err
}
