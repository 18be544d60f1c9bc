package plbf_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"plbf.example/plbf"
	"plbf.example/plbf/internal/plbftest"
	"plbf.example/plbf/internal/repofile"
	"plbf.example/plbf/plbfpb"
)

type failoverCase struct {
	Name      string
	Servers   int
	TimeoutMS int `json:"timeout_ms"`
	Calls     []failoverCall
}

type failoverCall struct {
	Call             string
	Replies          []string
	Route            string
	Result           codes.Code
	Sequence         uint64
	AnsweredBy       *int            `json:"answered_by"`
	MinPosition      json.RawMessage `json:"min_position"`
	SendsMinPosition json.RawMessage `json:"sends_min_position"`
}

// scriptedServers give the replies of a call, whichever of them gets each attempt.
type scriptedServers struct {
	t *testing.T

	mu         sync.Mutex
	call       failoverCall
	contacted  []int // In the order of first contact.
	route      string
	requestIDs []string
}

func (s *scriptedServers) start(count int) string {
	var addresses []string
	for server := range count {
		fake := &plbftest.Fake{
			OnQuery: func(ctx context.Context, request *plbfpb.QueryRequest) (*plbfpb.QueryResponse, error) {
				call, err := s.attempt(ctx, server, "")
				if want := call.SendsMinPosition; want != nil && !proto.Equal(request.MinPosition, parsePosition(want)) {
					s.t.Errorf("got min_position %v; want %s", request.MinPosition, want)
				}
				response := plbftest.AllMaybe(request)
				s.mu.Lock()
				defer s.mu.Unlock()
				if attempt := len(s.route) - 1; err == nil && call.Replies[attempt] != "OK" {
					must(fmt.Sscanf(call.Replies[attempt], "STALE %g", &response.StalenessSeconds))
					if call.AnsweredBy == nil || *call.AnsweredBy != attempt {
						clear(response.MaybeBitmap)
					}
				}
				return response, err
			},
			OnAdd: func(ctx context.Context, request *plbfpb.ChangeKeysRequest) (*plbfpb.ChangeKeysResponse, error) {
				call, err := s.attempt(ctx, server, request.RequestId)
				return &plbfpb.ChangeKeysResponse{Position: &plbfpb.Position{FilterId: 1, Offset: 1, Sequence: call.Sequence}}, err
			},
		}
		addresses = append(addresses, fake.Start(s.t))
	}
	return strings.Join(addresses, ",")
}

func (s *scriptedServers) attempt(ctx context.Context, server int, requestID string) (failoverCall, error) {
	s.mu.Lock()
	if !slices.Contains(s.contacted, server) {
		s.contacted = append(s.contacted, server)
	}
	call, attempt := s.call, len(s.route)
	s.route += string(rune('a' + slices.Index(s.contacted, server)))
	s.requestIDs = append(s.requestIDs, requestID)
	s.mu.Unlock()

	if attempt >= len(call.Replies) {
		return call, status.Error(codes.Internal, "one attempt too many")
	}
	if strings.HasPrefix(call.Replies[attempt], "STALE ") {
		return call, nil
	}
	if call.Replies[attempt] == "SILENCE" {
		<-ctx.Done()
		return call, status.Error(codes.DeadlineExceeded, "silence")
	}
	var code codes.Code
	if err := code.UnmarshalJSON([]byte(`"` + call.Replies[attempt] + `"`)); err != nil {
		s.t.Error(err)
	}
	return call, status.Error(code, "as scripted")
}

// check makes one call, and returns its error.
func (s *scriptedServers) check(ctx context.Context, client *plbf.Client, call failoverCall) (err error) {
	s.t.Helper()
	s.mu.Lock()
	s.call, s.route, s.requestIDs = call, "", nil
	s.mu.Unlock()

	var opts []plbf.Option
	if call.MinPosition != nil {
		p := parsePosition(call.MinPosition)
		opts = append(opts, plbf.WithMinPosition(plbf.Position{FilterID: p.FilterId, Offset: p.Offset, Sequence: p.Sequence}))
	}
	maybe := true
	switch call.Call {
	case "query":
		var answers plbf.Answers
		answers, err = client.Query(ctx, "a", []string{"key"}, opts...)
		maybe = slices.Contains(answers.Maybe, true)
	case "contains":
		maybe, err = client.Contains(ctx, "a", "key", opts...)
	case "add":
		_, err = client.Add(ctx, "a", []string{"key"}, opts...)
	default:
		s.t.Fatalf("unknown call %q", call.Call)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil && !maybe {
		s.t.Errorf("%s with %v: got the answer of another attempt", call.Call, call.Replies)
	}
	if status.Code(err) != call.Result || s.route != call.Route {
		s.t.Errorf("%s with %v: got %v by the route %q; want %v by %q", call.Call, call.Replies, err, s.route, call.Result, call.Route)
	}
	if ids := slices.Compact(s.requestIDs); call.Call == "add" && (len(ids) != 1 || ids[0] == "") {
		s.t.Errorf("the attempts had the request ids %q", ids)
	}
	return err
}

func parsePosition(text []byte) *plbfpb.Position {
	position := &plbfpb.Position{}
	return must(position, protojson.Unmarshal(text, position))
}

func TestFailoverFollowsTheSharedTable(t *testing.T) {
	t.Parallel()
	var table struct {
		About []string
		Cases []failoverCase
	}
	decoder := json.NewDecoder(bytes.NewReader(repofile.Read(t, "tests/data/failover.json")))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&table); err != nil || len(table.Cases) == 0 {
		t.Fatalf("got %d cases, and the error %v", len(table.Cases), err)
	}
	for _, c := range table.Cases {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			var opts []plbf.ClientOption
			if c.TimeoutMS != 0 {
				opts = append(opts, plbf.WithTimeout(time.Duration(c.TimeoutMS)*time.Millisecond))
			}
			servers := &scriptedServers{t: t}
			client := connect(t, servers.start(c.Servers), opts...)
			for _, call := range c.Calls {
				servers.check(t.Context(), client, call)
			}
		})
	}
}

func TestACallersOwnDeadlineOrCancellationBlamesNoServer(t *testing.T) {
	t.Parallel()
	for code, kind := range map[codes.Code]error{codes.DeadlineExceeded: context.DeadlineExceeded, codes.Canceled: context.Canceled} {
		servers := &scriptedServers{t: t}
		client := connect(t, servers.start(2))
		succeedAt := func(routes ...string) {
			for _, route := range routes {
				servers.check(t.Context(), client, failoverCall{Call: "query", Replies: []string{"OK"}, Route: route})
			}
		}
		succeedAt("a", "b")

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		if code == codes.Canceled {
			time.AfterFunc(time.Second/2, cancel)
		}
		err := servers.check(ctx, client, failoverCall{Call: "contains", Replies: []string{"SILENCE"}, Route: "a", Result: code})
		cancel()
		wantError(t, err, kind, code, "")
		succeedAt("b", "a", "b", "a")
	}
}

func TestAServerThatHangsIsAvoidedEvenIfAllDeadlinesAreShort(t *testing.T) {
	t.Parallel()
	hung := &plbftest.Fake{Hangs: true}
	healthy := &plbftest.Fake{OnQuery: func(_ context.Context, request *plbfpb.QueryRequest) (*plbfpb.QueryResponse, error) {
		return plbftest.AllMaybe(request), nil
	}}
	client := connect(t, hung.Start(t)+","+healthy.Start(t))
	inARow := 0
	plbftest.WaitUntil(t, "calls avoid the server that hangs", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
		defer cancel()
		inARow++
		if _, err := client.Contains(ctx, "a", "key"); err != nil {
			inARow = 0
		}
		return inARow == 4
	})
}

func TestAServersCancellationIsNotMistakenForTheCallers(t *testing.T) {
	servers := &scriptedServers{t: t}
	client := connect(t, servers.start(1))
	err := servers.check(t.Context(), client, failoverCall{Call: "query", Replies: []string{"CANCELLED"}, Route: "a", Result: codes.Canceled})
	if errors.Is(err, context.Canceled) || !errors.Is(err, plbf.ErrUnavailable) {
		t.Errorf("%v should match only ErrUnavailable", err)
	}
}

func TestAFailedServerIsAvoided(t *testing.T) {
	servers := &scriptedServers{t: t}
	client := connect(t, servers.start(2))
	// Two outages in a row give the first server the longer cooldown.
	servers.check(t.Context(), client, failoverCall{Call: "query", Replies: []string{"UNAVAILABLE", "UNAVAILABLE", "UNAVAILABLE", "OK"}, Route: "abab"})
	for range 3 {
		servers.check(t.Context(), client, failoverCall{Call: "query", Replies: []string{"OK"}, Route: "b"})
	}
}
