package plbf_test

import (
	"context"
	"errors"
	"io"
	"maps"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf"
	"plbf.example/plbf/internal/plbftest"
	"plbf.example/plbf/plbfpb"
)

func TestAnInterruptedSourceBuildsNothing(t *testing.T) {
	daemon := plbftest.StartDaemon(t)
	client := connect(t, daemon.Address)
	build(t, client, "key")
	// endingWith yields several messages' worth of keys first.
	endingWith := func(end func(yield func(plbf.Entry, error) bool)) plbf.Source {
		return func(yield func(plbf.Entry, error) bool) {
			for _, key := range numbered("%01000d", 3000) {
				if !yield(plbf.Entry{Key: key}, nil) {
					return
				}
			}
			end(yield)
		}
	}

	failing := endingWith(func(yield func(plbf.Entry, error) bool) { yield(plbf.Entry{}, io.ErrUnexpectedEOF) })
	for _, err := range []error{
		errOf(client.Build(t.Context(), "a", failing, nil)),
		errOf(client.Build(t.Context(), "a", source("other"), &plbf.BuildOptions{NonKeys: failing})),
	} {
		if !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("got %v; want the source's error", err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	canceling := endingWith(func(func(plbf.Entry, error) bool) { cancel() })
	wantError(t, errOf(client.Build(ctx, "a", canceling, nil)), context.Canceled, codes.Canceled, "")
	mixed := endingWith(func(yield func(plbf.Entry, error) bool) { yield(plbf.Entry{HasScore: true}, nil) })
	wantError(t, errOf(client.Build(t.Context(), "a", mixed, nil)), plbf.ErrInvalidArgument, codes.InvalidArgument, "keys[3000] has a score")

	if info := build(t, client, "key"); info.Version != 2 {
		t.Errorf("the next build made version %d; want 2", info.Version)
	}
}

func TestBuildOptionsReachTheDaemon(t *testing.T) {
	daemon := plbftest.StartDaemon(t)
	ctx, client := t.Context(), connect(t, daemon.Address)
	keys := source(numbered("key%d", 1000)...)
	result := must(client.Build(ctx, "a", keys, &plbf.BuildOptions{
		NonKeys: source(numbered("%d other", 500)...), FPR: 0.02, MaxRegionFPR: 0.5, IgnoreCase: true,
		Minimum: &plbf.Minimum{Keys: 10, Percent: 50}, DisableReplan: true, LearnFromTraffic: true,
	}))
	if info := result.Filter; info.TargetFPR != 0.02 || info.WorstFPR > 0.5 || !info.IgnoreCase || info.KeyType != plbf.KeyTypeBytes {
		t.Errorf("got %+v", info)
	}
	full := must(plbfpb.NewAdminServiceClient(dial(t, daemon.Address)).GetFilter(ctx, &plbfpb.GetFilterRequest{Name: "a"}))
	if full.Replan != plbfpb.Replan_REPLAN_OFF || !full.LearnFromTraffic || full.MinKeys != 10 || full.MinKeysPercent != 50 {
		t.Errorf("got %v", full)
	}

	few := source(numbered("key%d", 20)...)
	wantError(t, errOf(client.Build(ctx, "a", few, &plbf.BuildOptions{IgnoreCase: true})), plbf.ErrFailedPrecondition, codes.FailedPrecondition, "50")
	must(client.Build(ctx, "a", few, &plbf.BuildOptions{IgnoreCase: true, AcceptShrink: true}))
	emptied := must(client.Build(ctx, "a", source(), &plbf.BuildOptions{IgnoreCase: true, Minimum: &plbf.Minimum{}}))
	if !strings.Contains(strings.Join(emptied.Warnings, " "), "most keys are gone") {
		t.Errorf("got the warnings %q", emptied.Warnings)
	}

	if info := must(client.Build(ctx, "b", keys, &plbf.BuildOptions{Bytes: 2000})).Filter; info.SizeBytes > 2000 || info.TargetFPR != 0 {
		t.Errorf("got %+v", info)
	}
}

func TestAScoredFilterUsesOnlyTheScoresOfItsModel(t *testing.T) {
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	keys, nonKeys := map[string]float64{}, map[string]float64{}
	for i, name := range numbered("%d", 5000) {
		keys["key"+name], nonKeys["other"+name] = 0.5+float64(i)/1e4, float64(i)/1e4
	}
	model := plbf.WithModelID("m1")
	options := &plbf.BuildOptions{NonKeys: plbf.ScoredKeys(maps.All(nonKeys)), ModelID: "m1", ScoreTolerance: 1e-4}
	if info := must(client.Build(ctx, "a", plbf.ScoredKeys(maps.All(keys)), options)).Filter; !info.NeedsScores || info.ModelID != "m1" {
		t.Errorf("got %+v", info)
	}
	watcher := must(client.Watch(ctx, "a"))
	if err := watcher.WaitFor(ctx, must(client.Add(ctx, "a", []string{"added"}, plbf.WithScores(0.1), model))); err != nil {
		t.Fatal(err)
	}

	batch, scores := []string{"key4000", "other7", "added"}, plbf.WithScores(0.9, 0.0007, 0.1)
	wantAnswers(t, must(client.Query(ctx, "a", batch, scores, model)), true, false, true)
	wantAnswers(t, must(watcher.Query(batch, scores, model)), true, false, true)
	for name, contains := range map[string]func(...plbf.Option) (bool, error){
		"Client.Contains":  func(opts ...plbf.Option) (bool, error) { return client.Contains(ctx, "a", "key4000", opts...) },
		"Watcher.Contains": func(opts ...plbf.Option) (bool, error) { return watcher.Contains("key4000", opts...) },
		"Watcher.Confirm":  func(opts ...plbf.Option) (bool, error) { return watcher.Confirm(ctx, "key4000", opts...) },
	} {
		if !must(contains(plbf.WithScores(0.9), model)) {
			t.Errorf("%s did not find the key", name)
		}
		if !must(contains()) || !must(contains(plbf.WithScores(0), plbf.WithModelID("m2"))) {
			t.Errorf("%s did not find the key for another model", name)
		}
	}
	wantAnswers(t, must(watcher.Query(batch, plbf.WithScores(0, 1, 0), plbf.WithModelID("m2"))), true, false, true)
	wantError(t, errOf(watcher.Contains("key4000", model)), plbf.ErrInvalidArgument, codes.InvalidArgument, "score")
	if !must(watcher.Confirm(ctx, "key4000", plbf.WithScores(0), model)) || must(watcher.Confirm(ctx, "other7", model)) {
		t.Error("an exact answer depends on the score")
	}
}
