package plbf

import (
	"io"

	"plbf.example/plbf/plbfpb"
)

// An eventReader reads a WatchFilter call, and remembers how the call ended.
type eventReader struct {
	stream plbfpb.QueryService_WatchFilterClient
	err    error // Nil while the call is open.
}

func (r *eventReader) next() (event *plbfpb.WatchFilterResponse, err error) {
	if r.err == nil {
		event, r.err = r.stream.Recv()
	}
	return event, r.err
}

// A chunkReader reads the chunks of one snapshot, and no event after them.
type chunkReader struct {
	events *eventReader
	unread uint64 // Bytes that have yet to be received.
	chunk  []byte
}

func (r *chunkReader) Read(p []byte) (int, error) {
	if len(r.chunk) == 0 {
		if r.unread == 0 {
			return 0, io.EOF
		}
		event, err := r.events.next()
		if err != nil {
			return 0, err
		}
		chunk := event.GetChunk()
		if len(chunk) == 0 || uint64(len(chunk)) > r.unread {
			return 0, errUnexpectedEvent
		}
		r.chunk = chunk
		r.unread -= uint64(len(chunk))
	}
	n := copy(p, r.chunk)
	r.chunk = r.chunk[n:]
	return n, nil
}
