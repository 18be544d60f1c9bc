package plbf_test

// These tests send a watcher the events that a real daemon sends only in rare circumstances.

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"plbf.example/plbf"
	"plbf.example/plbf/internal/plbftest"
	"plbf.example/plbf/plbfpb"
)

type event = plbfpb.WatchFilterResponse

// recording has the events of a real watch of a filter with the key "built".
type recording struct {
	snapshot, chunk *event
	add             *event // Adds the key "added".
	allow           *event // Puts the key "built" on the allowlist.
	filterID        uint64
}

func record(t *testing.T) (r recording) {
	daemon := plbftest.StartDaemon(t)
	ctx, client := t.Context(), connect(t, daemon.Address)
	r.filterID = build(t, client, "built").Position.FilterID
	must(client.Add(ctx, "a", []string{"added"}))
	must(client.AddToAllowlist(ctx, "a", []string{"built"}))
	request := &plbfpb.WatchFilterRequest{Filter: "a", AllowlistDigest: proto.Uint64(0)}
	stream := must(plbfpb.NewQueryServiceClient(dial(t, daemon.Address)).WatchFilter(ctx, request))
	r.snapshot, r.chunk, r.allow, r.add = must(stream.Recv()), must(stream.Recv()), must(stream.Recv()), must(stream.Recv())
	return r
}

func at(sequence uint64, e *event) *event {
	return &event{Event: e.Event, Sequence: sequence, EventId: 100 + sequence}
}

func caughtUp(sequence uint64, message *plbfpb.WatchFilterResponse_CaughtUp) *event {
	return at(sequence, &event{Event: &plbfpb.WatchFilterResponse_CaughtUp_{CaughtUp: message}})
}

// current is a message from a server that is up to date, however long the call has lasted.
func current(sequence uint64) *event {
	return caughtUp(sequence, &plbfpb.WatchFilterResponse_CaughtUp{CallSeconds: 3600, Origin: 9})
}

// A scriptedWatch sends a test's events to whichever call is open. A nil event fails the call.
type scriptedWatch struct {
	plbftest.Fake
	events   chan *event
	requests chan *plbfpb.WatchFilterRequest
}

func newScriptedWatch(first ...*event) *scriptedWatch {
	s := &scriptedWatch{events: make(chan *event, 100), requests: make(chan *plbfpb.WatchFilterRequest, 100)}
	s.OnWatch = func(request *plbfpb.WatchFilterRequest, stream plbfpb.QueryService_WatchFilterServer) error {
		s.requests <- request
		for {
			select {
			case <-stream.Context().Done():
				return nil
			case e := <-s.events:
				if e == nil || stream.Send(e) != nil {
					return status.Error(codes.Unavailable, "as scripted")
				}
			}
		}
	}
	s.send(first...)
	return s
}

func (s *scriptedWatch) send(events ...*event) {
	for _, e := range events {
		s.events <- e
	}
}

func TestANewSnapshotAnswersOnlyOnceItHasCaughtUp(t *testing.T) {
	r := record(t)
	server := newScriptedWatch(r.snapshot, r.chunk, r.allow, r.add, current(5))
	watcher := must(connect(t, server.Start(t)).Watch(t.Context(), "a"))
	<-server.requests

	server.send(at(6, r.snapshot), at(6, r.chunk), at(6, r.allow), nil)
	resumed := <-server.requests
	wantAnswers(t, must(watcher.Query([]string{"built", "added"})), false, true)
	if resumed.GetAllowlistDigest() == 0 {
		t.Error("the request does not identify the allowlist")
	}
	want := &plbfpb.WatchFilterRequest{
		Filter: "a", SnapshotId: r.snapshot.GetSnapshot().Id, Offset: r.add.GetChanges().Offset, Sequence: 5, EventId: 105,
		MinPosition: &plbfpb.Position{Sequence: 5}, AllowlistDigest: resumed.AllowlistDigest,
	}
	if !proto.Equal(resumed, want) {
		t.Errorf("resumed with %v; want %v", resumed, want)
	}
}

func TestAConfirmationRequiresTheChangeThatCausedTheHit(t *testing.T) {
	r := record(t)
	server := newScriptedWatch(r.snapshot, r.chunk, caughtUp(5, &plbfpb.WatchFilterResponse_CaughtUp{Origin: 9, AllowlistRevision: 3}))
	queries := make(chan *plbfpb.QueryRequest, 10)
	server.OnQuery = func(_ context.Context, request *plbfpb.QueryRequest) (*plbfpb.QueryResponse, error) {
		queries <- request
		return &plbfpb.QueryResponse{MaybeBitmap: []byte{0}, Exact: true}, nil
	}
	watcher := must(connect(t, server.Start(t)).Watch(t.Context(), "a"))
	server.send(at(6, r.add)) // No caught_up follows, so the copy's own sequence is still 5.
	plbftest.WaitUntil(t, "the add is visible", func() bool { return must(watcher.Contains("added")) })

	if must(watcher.Confirm(t.Context(), "other")) || must(watcher.Confirm(t.Context(), "added")) || len(queries) != 1 {
		t.Fatalf("want two answers of no from one query, and got %d queries", len(queries))
	}
	want := &plbfpb.Position{FilterId: r.filterID, Offset: r.add.GetChanges().Offset, Sequence: 6, AllowlistRevision: 3}
	if query := <-queries; !query.Exact || !proto.Equal(query.MinPosition, want) {
		t.Errorf("got %v; want an exact query at %v", query, want)
	}
}

func TestAWatcherRecognizesALostWrite(t *testing.T) {
	r := record(t)
	history := func(origins map[uint64]uint64) *event {
		return caughtUp(8, &plbfpb.WatchFilterResponse_CaughtUp{CallSeconds: 3600, Origins: origins, OriginsFrom: 1})
	}
	server := newScriptedWatch(r.snapshot, r.chunk, history(map[uint64]uint64{1: 4, 2: 8}))
	watcher := must(connect(t, server.Start(t)).Watch(t.Context(), "a"))
	kept, lost := plbf.Position{FilterID: r.filterID, Sequence: 4, Origin: 1}, plbf.Position{FilterID: r.filterID, Sequence: 5, Origin: 1}
	wantError(t, errOf(watcher.Contains("built", plbf.WithMinPosition(lost))), plbf.ErrUnavailable, codes.Unavailable, "a different history")

	// Only a copy that is newer than the wait can tell that the write is lost.
	soon, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	wantError(t, watcher.WaitFor(soon, lost), context.DeadlineExceeded, codes.DeadlineExceeded, "")
	result := make(chan error, 1)
	go func() { result <- watcher.WaitFor(t.Context(), lost) }()
	heartbeat := history(nil)
	plbftest.WaitUntil(t, "the wait ends", func() bool {
		heartbeat = proto.CloneOf(heartbeat)
		heartbeat.GetCaughtUp().CallSeconds += 10
		server.send(heartbeat)
		return len(result) > 0
	})
	wantError(t, <-result, plbf.ErrDataLoss, codes.DataLoss, "lost")
	waitFor(t, watcher, kept)
}

func TestAWatcherLeavesAReplicaThatLags(t *testing.T) {
	t.Parallel()
	r := record(t)
	var addresses []string
	calls := make(chan int, 100)
	for server := range 2 {
		fake := &plbftest.Fake{OnWatch: func(_ *plbfpb.WatchFilterRequest, stream plbfpb.QueryService_WatchFilterServer) error {
			calls <- server
			stream.Send(r.snapshot)
			stream.Send(r.chunk)
			for stream.Send(caughtUp(1, &plbfpb.WatchFilterResponse_CaughtUp{CallSeconds: -60})) == nil {
				time.Sleep(100 * time.Millisecond)
			}
			return nil
		}}
		addresses = append(addresses, fake.Start(t))
	}
	watcher := must(connect(t, strings.Join(addresses, ",")).Watch(t.Context(), "a"))
	if staleness := watcher.Staleness(); staleness < time.Minute {
		t.Errorf("the staleness is %v; want at least the replica's minute", staleness)
	}
	if first, second := <-calls, <-calls; first == second {
		t.Error("the second call went to the same replica")
	}
}

func TestAnUnusableWatchIsAnErrorAndNeverACopy(t *testing.T) {
	r := record(t)
	chunk := func(data []byte) *event { return &event{Event: &plbfpb.WatchFilterResponse_Chunk{Chunk: data}} }
	data := r.chunk.GetChunk()
	damaged := slices.Clone(data)
	damaged[len(damaged)/2] ^= 1
	partialHash := &event{Event: &plbfpb.WatchFilterResponse_Changes_{Changes: &plbfpb.WatchFilterResponse_Changes{Hashes: []byte{1}}}}
	for name, events := range map[string][]*event{
		"a damaged snapshot":     {r.snapshot, chunk(damaged)},
		"a short snapshot":       {r.snapshot, chunk(data[:10])},
		"a long snapshot":        {r.snapshot, chunk(append(slices.Clone(data), 0))},
		"an outage in the midst": {r.snapshot, chunk(data[:10]), nil},
		"changes before a copy":  {r.add},
		"a part of a hash":       {r.snapshot, r.chunk, partialHash},
		"an unknown event":       {r.snapshot, r.chunk, {}},
	} {
		server := newScriptedWatch(append(events, current(1))...)
		_, err := connect(t, server.Start(t)).Watch(t.Context(), "a")
		if code := status.Code(err); code == codes.OK || code == codes.Unknown {
			t.Errorf("%s: got %v with code %v", name, err, code)
		}
	}
}
