package plbf_test

import (
	"context"
	"crypto/tls"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf"
	"plbf.example/plbf/internal/plbftest"
	"plbf.example/plbf/plbfpb"
)

func TestWritesChangeTheAnswers(t *testing.T) {
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	keys := []string{"built", "", "\x00\xff", "added"}
	build(t, client, keys[:3]...)
	wantAnswers(t, must(client.Query(ctx, "a", keys)), true, true, true, false)
	must(client.Add(ctx, "a", keys[3:]))
	must(client.Remove(ctx, "a", keys[:1]))
	must(client.AddToAllowlist(ctx, "a", keys[1:2]))
	wantAnswers(t, must(client.Query(ctx, "a", keys)), false, false, true, true)
	last := must(client.RemoveFromAllowlist(ctx, "a", keys[1:2]))
	answers := must(client.Query(ctx, "a", keys, plbf.WithMinPosition(last)))
	wantAnswers(t, answers, false, true, true, true)
	if info := must(client.Info(ctx, "a")); answers.Position != last || info.Position != last || info.KeyCount != 3 {
		t.Errorf("got %+v and %+v after the write at %+v", answers, info, last)
	}
	last.Offset++
	wantError(t, errOf(client.Contains(ctx, "a", "key", plbf.WithMinPosition(last))), plbf.ErrUnavailable, codes.Unavailable, "behind")
}

func TestBatchesAboveTheMessageLimitAreCut(t *testing.T) {
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	keys := numbered("%065536d", 1800) // A third of them exceeds 32 MiB.
	build(t, client, keys[:600]...)
	must(client.Add(ctx, "a", keys[1200:]))
	answers := must(client.Query(ctx, "a", keys))
	wantAnswers(t, answers, slices.Concat(slices.Repeat([]bool{true}, 600), make([]bool, 600), slices.Repeat([]bool{true}, 600))...)
}

func TestARepeatedRequestIDHasNoFurtherEffect(t *testing.T) {
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	build(t, client)
	keys := []string{"key"}
	must(client.Add(ctx, "a", keys, plbf.WithRequestID("once")))
	must(client.Remove(ctx, "a", keys))
	must(client.Add(ctx, "a", keys, plbf.WithRequestID("once")))
	wantAnswers(t, must(client.Query(ctx, "a", keys)), false)
}

func TestExactQueriesNameTheCoveringEntry(t *testing.T) {
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	must(client.Build(ctx, "a", source("bad.example"), &plbf.BuildOptions{KeyType: plbf.KeyTypeDomain}))
	answers := must(client.Query(ctx, "a", []string{"WWW.bad.example", "good.example", "not a name"}, plbf.Exact(), plbf.WithMatches()))
	wantAnswers(t, answers, true, false, false)
	if !slices.Equal(answers.Matches, []string{"bad.example", "", ""}) || answers.Malformed != 1 {
		t.Errorf("got %+v", answers)
	}
}

func TestAResponseThatDoesNotAnswerTheQueryIsAnError(t *testing.T) {
	fake := &plbftest.Fake{OnQuery: func(context.Context, *plbfpb.QueryRequest) (*plbfpb.QueryResponse, error) {
		return &plbfpb.QueryResponse{MaybeBitmap: []byte{1}}, nil
	}}
	ctx, client := t.Context(), connect(t, fake.Start(t))
	if _, err := client.Query(ctx, "a", numbered("%d", 9)); err == nil || !strings.Contains(err.Error(), "every key") {
		t.Errorf("got %v", err)
	}
}

func TestConcurrentCallersGetTheirOwnAnswersAndSeeTheirOwnWrites(t *testing.T) {
	// The daemon's limit is one that the client cannot check, so a long key fails a shared call.
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t, "--max-key-bytes", "20").Address)
	build(t, client)
	var callers sync.WaitGroup
	for _, caller := range numbered("%d-", 30) {
		callers.Go(func() {
			for _, key := range numbered(caller+"%d", 10) {
				before := must(client.Contains(ctx, "a", key))
				must(client.Add(ctx, "a", []string{key}))
				if after := must(client.Contains(ctx, "a", key)); before || !after {
					t.Errorf("%s got %v before its add, and %v after it", key, before, after)
				}
				wantError(t, errOf(client.Contains(ctx, "a", strings.Repeat(key, 10))), plbf.ErrInvalidArgument, codes.InvalidArgument, "20")
			}
		})
	}
	callers.Wait()
}

func TestBadInputGetsAnErrorThatNamesTheCause(t *testing.T) {
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	build(t, client)
	two, long := []string{"one", "two"}, strings.Repeat("x", 65537)
	for text, err := range map[string]error{
		"an address is empty":           errOf(plbf.NewClient("127.0.0.1:1,")),
		"the timeout is 0s":             errOf(plbf.NewClient("127.0.0.1:1", plbf.WithTimeout(0))),
		"the token must be":             errOf(plbf.NewClient("127.0.0.1:1", plbf.WithToken("secret\n"))),
		"keys[1]: the key has 65537":    errOf(client.Query(ctx, "a", []string{"", long})),
		"the key has 65537":             errOf(client.Contains(ctx, "a", long)),
		"keys[1]: the score is NaN":     errOf(client.Add(ctx, "a", two, plbf.WithScores(0, math.NaN()))),
		"1 scores for 2 keys":           errOf(client.Query(ctx, "a", two, plbf.WithScores(0))),
		"the model id must be":          errOf(client.Query(ctx, "a", nil, plbf.WithModelID("\xff"))),
		"the request id must be":        errOf(client.Remove(ctx, "a", two, plbf.WithRequestID("\xff"))),
		"WithScores does not apply":     errOf(client.Remove(ctx, "a", two, plbf.WithScores(0, 1))),
		"WithMatches does not apply":    errOf(client.Contains(ctx, "a", "key", plbf.WithMatches())),
		"WithRequestID does not apply":  errOf(client.Query(ctx, "a", two, plbf.WithRequestID("id"))),
		"exact":                         errOf(client.Query(ctx, "a", two, plbf.WithMatches())),
		"letters":                       errOf(client.Build(ctx, "not\xffUTF-8", source(), nil)),
		"the source of keys is nil":     errOf(client.Build(ctx, "a", nil, nil)),
		"keys[1]: the key has 65537 by": errOf(client.Build(ctx, "a", source("", long), nil)),
		"FPR and Bytes":                 errOf(client.Build(ctx, "a", source(), &plbf.BuildOptions{FPR: 0.1, Bytes: 1000})),
		"fpr":                           errOf(client.Build(ctx, "a", source(), &plbf.BuildOptions{FPR: 2, DisableReplan: true})),
		`the key type is "email"`:       errOf(client.Build(ctx, "a", source(), &plbf.BuildOptions{KeyType: "email"})),
		"at least 2s":                   errOf(client.Watch(ctx, "a", plbf.WithMaxStaleness(time.Second))),
		"from 0 to 10000":               errOf(client.Watch(ctx, "a", plbf.WithSampling(10_001))),
	} {
		wantError(t, err, plbf.ErrInvalidArgument, codes.InvalidArgument, text)
	}
	wantError(t, errOf(client.Query(ctx, "missing", nil)), plbf.ErrNotFound, codes.NotFound, "missing")
	wantError(t, errOf(client.Watch(ctx, "missing")), plbf.ErrNotFound, codes.NotFound, "missing")
}

func TestAClosedClientEndsItsCallsAndWatchers(t *testing.T) {
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	build(t, client, "key")
	watcher := must(client.Watch(ctx, "a", plbf.WithSampling(10)))
	client.Close()
	for _, err := range []error{
		errOf(client.Contains(ctx, "a", "key")),
		errOf(client.Add(ctx, "a", nil)),
		errOf(client.Build(ctx, "a", source(), nil)),
		errOf(client.Watch(ctx, "a")),
		errOf(watcher.Contains("key")),
		watcher.WaitFor(ctx, plbf.Position{}),
		watcher.Err(),
	} {
		wantError(t, err, plbf.ErrClosed, codes.Canceled, "is closed")
	}
}

func TestTLSNeedsTrustInBothDirections(t *testing.T) {
	server, caller := plbftest.NewCertificate(t, "server"), plbftest.NewCertificate(t, "caller")
	address := plbftest.StartDaemon(t, "--tls-cert", server.CertFile, "--tls-key", server.KeyFile, "--tls-client-ca", caller.CertFile).Address
	client := connect(t, address, plbf.WithTLS(&tls.Config{RootCAs: server.Pool, Certificates: []tls.Certificate{caller.Pair}}))
	build(t, client, "key")
	wantAnswers(t, must(must(client.Watch(t.Context(), "a")).Query([]string{"key", "other"})), true, false)

	for text, opts := range map[string][]plbf.ClientOption{
		"whether it uses TLS": nil,
		"unknown authority":   {plbf.WithTLS(nil)},
		address:               {plbf.WithTLS(&tls.Config{RootCAs: server.Pool})},
	} {
		wantError(t, errOf(connect(t, address, opts...).Info(t.Context(), "a")), plbf.ErrUnavailable, codes.Unavailable, text)
	}
}

func TestATokenIsSentWithEveryKindOfCall(t *testing.T) {
	admin, reader := strings.Repeat("a", 32), strings.Repeat("r", 32)
	tokens := filepath.Join(t.TempDir(), "tokens")
	if err := os.WriteFile(tokens, []byte("root admin "+admin+"\nservice query "+reader+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, address := t.Context(), plbftest.StartDaemon(t, "--tokens", tokens).Address
	build(t, connect(t, address, plbf.WithToken(admin)), "key")

	client := connect(t, address, plbf.WithToken(reader))
	if !must(must(client.Watch(ctx, "a")).Confirm(ctx, "key")) {
		t.Error("the key was not confirmed")
	}
	wantError(t, errOf(client.Add(ctx, "a", nil)), plbf.ErrPermissionDenied, codes.PermissionDenied, "")
	wantError(t, errOf(client.Build(ctx, "a", source(), &plbf.BuildOptions{DisableReplan: true})), plbf.ErrPermissionDenied, codes.PermissionDenied, "")
	wantError(t, errOf(connect(t, address).Watch(ctx, "a")), plbf.ErrUnauthenticated, codes.Unauthenticated, "")
}
