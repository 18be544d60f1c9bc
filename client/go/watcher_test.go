package plbf_test

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf"
	"plbf.example/plbf/internal/plbftest"
	"plbf.example/plbf/plbfpb"
)

func waitFor(t *testing.T, watcher *plbf.Watcher, position plbf.Position) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if err := watcher.WaitFor(ctx, position); err != nil {
		t.Fatal(err)
	}
}

func TestAWatcherFollowsWritesRebuildsAndDrops(t *testing.T) {
	daemon := plbftest.StartDaemon(t)
	ctx, client := t.Context(), connect(t, daemon.Address)
	keys := []string{"built", "allowed", "added", "rebuilt"}
	build(t, client, keys[:2]...)
	first, cancel := context.WithCancel(ctx)
	watcher := must(client.Watch(first, "a"))
	cancel()
	wantAnswers(t, must(watcher.Query(keys)), true, true, false, false)
	wantError(t, errOf(watcher.Contains("built", plbf.Exact())), plbf.ErrFailedPrecondition, codes.FailedPrecondition, "Confirm")

	must(client.Add(ctx, "a", keys[2:3]))
	must(client.Remove(ctx, "a", keys[:1]))
	written := must(client.AddToAllowlist(ctx, "a", keys[1:2]))
	waitFor(t, watcher, written)
	wantAnswers(t, must(watcher.Query(keys, plbf.WithMinPosition(written))), false, false, true, false)

	written.Offset++
	wantError(t, errOf(watcher.Query(keys, plbf.WithMinPosition(written))), plbf.ErrUnavailable, codes.Unavailable, "not reached")
	soon, cancel := context.WithTimeout(ctx, time.Millisecond)
	defer cancel()
	wantError(t, watcher.WaitFor(soon, written), context.DeadlineExceeded, codes.DeadlineExceeded, "not reached")

	waitFor(t, watcher, build(t, client, "allowed", "rebuilt").Position)
	wantAnswers(t, must(watcher.Query(keys)), false, false, true, true)
	waitFor(t, watcher, must(client.RemoveFromAllowlist(ctx, "a", keys[1:2])))
	wantAnswers(t, must(watcher.Query(keys)), false, true, true, true)

	must(plbfpb.NewAdminServiceClient(dial(t, daemon.Address)).DeleteFilter(ctx, &plbfpb.DeleteFilterRequest{Name: "a"}))
	plbftest.WaitUntil(t, "the drop is noticed", func() bool { return errors.Is(watcher.Err(), plbf.ErrNotFound) })
	wantError(t, errOf(watcher.Contains("rebuilt")), plbf.ErrNotFound, codes.NotFound, "dropped")
	waitFor(t, watcher, build(t, client, "built").Position)
	wantAnswers(t, must(watcher.Query(keys)), true, false, false, false)
}

func TestAWatcherAnswersThroughAnOutageAndThenResumes(t *testing.T) {
	t.Parallel()
	daemon := plbftest.StartDaemon(t)
	ctx, client := t.Context(), connect(t, daemon.Address)
	keys := []string{"built", "allowed", "later"}
	build(t, client, keys[:2]...)
	must(client.AddToAllowlist(ctx, "a", keys[1:2]))
	patient, strict := must(client.Watch(ctx, "a", plbf.WithMaxStaleness(0))), must(client.Watch(ctx, "a", plbf.WithMaxStaleness(2*time.Second)))

	daemon.Kill()
	plbftest.WaitUntil(t, "both copies are stale", func() bool { return min(patient.Staleness(), strict.Staleness()) > 2*time.Second })
	wantError(t, errOf(strict.Contains("built")), plbf.ErrUnavailable, codes.Unavailable, "maximum staleness is 2s")
	wantError(t, patient.Err(), plbf.ErrUnavailable, codes.Unavailable, daemon.Address)
	wantAnswers(t, must(patient.Query(keys)), true, false, false)
	if must(patient.Confirm(ctx, "later")) {
		t.Error("a miss should need no daemon")
	}
	if hit, err := patient.Confirm(ctx, "built"); !hit || !errors.Is(err, plbf.ErrUnavailable) {
		t.Errorf("an unconfirmed hit got %v, %v", hit, err)
	}

	daemon.Restart()
	written := must(connect(t, daemon.Address).Add(ctx, "a", keys[2:]))
	for _, watcher := range []*plbf.Watcher{patient, strict} {
		waitFor(t, watcher, written)
		plbftest.WaitUntil(t, "the watch has resumed", func() bool { return watcher.Err() == nil })
		wantAnswers(t, must(watcher.Query(keys)), true, false, true)
	}
}

func TestACallWhoseKeysAreAllMalformedFails(t *testing.T) {
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	must(client.Build(ctx, "a", source("192.0.2.0/24"), &plbf.BuildOptions{KeyType: plbf.KeyTypeIP, FPR: 1e-8}))
	watcher := must(client.Watch(ctx, "a"))
	keys := slices.Repeat([]string{"bad.example"}, 150_000)
	for _, err := range []error{
		errOf(client.Contains(ctx, "a", keys[0])), errOf(client.Query(ctx, "a", keys)),
		errOf(watcher.Contains(keys[0])), errOf(watcher.Confirm(ctx, keys[0])), errOf(watcher.Query(keys)),
	} {
		wantError(t, err, plbf.ErrInvalidArgument, codes.InvalidArgument, "bad.example")
	}
	keys[0] = "192.0.2.9:51234"
	for _, answers := range []plbf.Answers{must(client.Query(ctx, "a", keys)), must(watcher.Query(keys))} {
		if !answers.Maybe[0] || answers.Malformed != len(keys)-1 || slices.Max(answers.MalformedIndexes) != len(keys)-1 {
			t.Errorf("got %v with %d malformed keys", answers.Maybe[0], answers.Malformed)
		}
	}
}

func TestAWatcherAgreesWithTheDaemonForEachKeyType(t *testing.T) {
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	for keyType, c := range map[plbf.KeyType]struct{ built, added, allowed, hit, addedHit, miss string }{
		plbf.KeyTypeBytes:  {"a", "b", "c", "a", "b", "A"},
		plbf.KeyTypeDomain: {"bad.example", "x.y.test", "ok.bad.example", "WWW.Bad.Example.", "w.x.y.test", "y.test"},
		plbf.KeyTypeURL:    {"bad.example/a/", "http://b.test/p?q", "bad.example/a/ok", "https://www.bad.example/a/b", "HTTP://B.test/p?q", "bad.example/b"},
		plbf.KeyTypeIP:     {"192.0.2.0/24", "2001:db8::/32", "192.0.2.9", "192.0.2.1", "2001:DB8::1", "192.0.3.1"},
		plbf.KeyTypeHex:    {"0123456789abcdef0123456789abcdef", "ABCDEF0123456789abcdef0123456789", "00000000000000000000000000000000", "0123456789ABCDEF0123456789ABCDEF", "abcdef0123456789abcdef0123456789", "11111111111111111111111111111111"},
	} {
		name := string(keyType)
		if info := must(client.Build(ctx, name, source(c.built), &plbf.BuildOptions{KeyType: keyType, FPR: 1e-8})).Filter; info.KeyType != keyType {
			t.Errorf("got the key type %q; want %q", info.KeyType, keyType)
		}
		watcher := must(client.Watch(ctx, name))
		must(client.Add(ctx, name, []string{c.added}))
		waitFor(t, watcher, must(client.AddToAllowlist(ctx, name, []string{c.allowed})))
		keys := []string{c.hit, c.addedHit, c.allowed, c.miss, "not a key"}
		local, remote := must(watcher.Query(keys)), must(client.Query(ctx, name, keys))
		wantAnswers(t, local, true, true, false, false, false)
		if !slices.Equal(local.Maybe, remote.Maybe) || local.Malformed != remote.Malformed || local.Position != remote.Position {
			t.Errorf("%s: the watcher says %+v, and the daemon %+v", name, local, remote)
		}
	}
}

func TestListedKeysNeverGetNoWhileTheCopyChanges(t *testing.T) {
	daemon := plbftest.StartDaemon(t)
	ctx, client := t.Context(), connect(t, daemon.Address)
	admin := plbfpb.NewAdminServiceClient(dial(t, daemon.Address))
	build(t, client, "built")
	must(client.Add(ctx, "a", []string{"added"}))
	watcher := must(client.Watch(ctx, "a", plbf.WithSampling(5)))

	reading, stop := context.WithCancel(ctx)
	var readers sync.WaitGroup
	for _, key := range []string{"built", "added"} {
		readers.Go(func() {
			for reading.Err() == nil {
				if !must(watcher.Contains(key)) || !must(watcher.Confirm(ctx, key)) {
					t.Errorf("%s got no", key)
					return
				}
			}
		})
	}
	for _, round := range numbered("%d-", 10) {
		keys := numbered(round+"%d", 2000)
		written := must(client.Add(ctx, "a", keys))
		must(admin.CompactFilter(ctx, &plbfpb.CompactFilterRequest{Name: "a"}))
		waitFor(t, watcher, written)
		if slices.Contains(must(watcher.Query(keys)).Maybe, false) {
			t.Error("an added key got no")
		}
	}
	stop()
	readers.Wait()
}

func TestAWatchersMissDoesNotAllocate(t *testing.T) {
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	build(t, client, "key")
	watcher := must(client.Watch(ctx, "a", plbf.WithSampling(10), plbf.WithMaxStaleness(time.Hour)))
	key, score := []byte("other"), 0.5
	allocations := testing.AllocsPerRun(10_000, func() {
		must(watcher.Contains(string(key)))
		must(watcher.Contains(string(key), plbf.WithScores(score), plbf.WithModelID("m")))
		must(watcher.Confirm(ctx, string(key), plbf.WithScores(score)))
	})
	if allocations != 0 {
		t.Errorf("got %v allocations", allocations)
	}
}
