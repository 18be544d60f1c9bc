package plbf_test

import (
	"testing"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf"
	"plbf.example/plbf/internal/plbftest"
)

func TestAClientAndItsWatchersOutliveAReplica(t *testing.T) {
	t.Parallel()
	_, replicas := plbftest.StartCluster(t, 2)
	ctx, client := t.Context(), connect(t, replicas[0].Address+", "+replicas[1].Address)
	build(t, client, "built")
	// Calls go round-robin, so each replica serves one watcher.
	watchers := []*plbf.Watcher{must(client.Watch(ctx, "a")), must(client.Watch(ctx, "a"))}
	for i, key := range numbered("key%d", 20) {
		if i == 10 {
			replicas[0].Kill()
		}
		written := must(client.Add(ctx, "a", []string{key}))
		wantAnswers(t, must(client.Query(ctx, "a", []string{"built", key, "other"})), true, true, false)
		for _, watcher := range watchers {
			waitFor(t, watcher, written)
			if !must(watcher.Confirm(ctx, key)) {
				t.Errorf("%s was not confirmed", key)
			}
		}
	}
	for range 2 {
		build(t, client, "rebuilt")
		wantAnswers(t, must(client.Query(ctx, "a", []string{"built", "rebuilt"})), false, true)
	}

	replicas[1].Kill()
	wantError(t, errOf(client.Info(ctx, "a")), plbf.ErrUnavailable, codes.Unavailable, "all 2 servers failed")
}

func TestAWriteThatTheClusterLacksIsReportedEvenAfterALaterOne(t *testing.T) {
	t.Parallel()
	_, replicas := plbftest.StartCluster(t, 1)
	ctx, client := t.Context(), connect(t, replicas[0].Address)
	build(t, client)
	written := must(client.Add(ctx, "a", []string{"key"}))
	must(client.Add(ctx, "a", []string{"later"}))
	watcher := must(client.Watch(ctx, "a"))
	wantAnswers(t, must(client.Query(ctx, "a", []string{"key"}, plbf.WithMinPosition(written))), true)

	lost := written
	lost.Origin ^= 1
	wantError(t, errOf(client.Contains(ctx, "a", "key", plbf.WithMinPosition(lost))), plbf.ErrDataLoss, codes.DataLoss, "lost")
	wantError(t, watcher.WaitFor(ctx, lost), plbf.ErrDataLoss, codes.DataLoss, "lost")
}
