package plbf_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"plbf.example/plbf"
	"plbf.example/plbf/internal/plbftest"
	"plbf.example/plbf/plbfpb"
)

// words returns distinct random words, whose alphabet a model can learn.
func words(random *rand.Rand, alphabet string, count int) []string {
	list := make([]string, count)
	for i := range list {
		word := make([]byte, 20)
		for j := range word {
			word[j] = alphabet[random.IntN(len(alphabet))]
		}
		list[i] = string(word)
	}
	return list
}

const keyLetters, otherLetters = "abcdefghijklm", "nopqrstuvwxyz"

func TestAFilterThatIsOnlyUsedInProcessIsMeasuredAndPlannedAgain(t *testing.T) {
	t.Parallel()
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	random := rand.New(rand.NewPCG(1, 1))
	keys := words(random, keyLetters, 20_000)
	must(client.Build(ctx, "a", source(keys...), &plbf.BuildOptions{NonKeys: source(words(random, otherLetters, 20_000)...)}))
	watcher := must(client.Watch(ctx, "a", plbf.WithSampling(10_000)))
	driftedRate := func() float64 {
		hits := 0
		for _, key := range words(random, keyLetters, 1000) {
			if must(watcher.Contains(key)) {
				hits++
			}
		}
		return float64(hits) / 1000
	}
	if rate := driftedRate(); rate < 0.5 {
		t.Fatalf("traffic that looks like the keys has a rate of only %v", rate)
	}
	plbftest.WaitUntil(t, "the daemon has planned again, and measured that", func() bool {
		driftedRate()
		info := must(client.Info(ctx, "a"))
		return info.ReplanCount > 0 && info.MeasuredNonKeys > 0 && info.MeasuredFPR < 0.02
	})
	plbftest.WaitUntil(t, "the watcher has the new plan", func() bool { return driftedRate() < 0.02 })
	if slices.Contains(must(watcher.Query(keys)).Maybe, false) {
		t.Error("a key got no")
	}
}

func TestConfirmationsAndRepeatsDoNotBiasTheMeasuredRate(t *testing.T) {
	t.Parallel()
	ctx, client := t.Context(), connect(t, plbftest.StartDaemon(t).Address)
	must(client.Build(ctx, "a", source(numbered("key%d", 5000)...), &plbf.BuildOptions{FPR: 0.1}))
	watcher := must(client.Watch(ctx, "a", plbf.WithSampling(1000)))
	var info plbf.FilterInfo
	asked, hits := 0, 0
	plbftest.WaitUntil(t, "the daemon has a large sample", func() bool {
		for range 500 {
			asked++
			key := fmt.Sprint("other", asked)
			if !must(watcher.Contains(key)) {
				continue
			}
			hits++
			for range 3 {
				if must(watcher.Confirm(ctx, key)) {
					t.Fatalf("%s was confirmed", key)
				}
			}
		}
		info = must(client.Info(ctx, "a"))
		return info.MeasuredNonKeys >= 3000
	})
	// The margin is six standard deviations. Counting each repeat would triple the rate.
	if rate := float64(hits) / float64(asked); info.MeasuredFPR < rate-0.033 || info.MeasuredFPR > rate+0.033 {
		t.Errorf("the measured rate is %v, and the true rate %v", info.MeasuredFPR, rate)
	}
}

func TestASampleIsOneOrdinaryQueryWithScoresAndModel(t *testing.T) {
	t.Parallel()
	r := record(t)
	server := newScriptedWatch(r.snapshot, r.chunk, current(1))
	samples := make(chan *plbfpb.QueryRequest, 100)
	server.OnQuery = func(_ context.Context, request *plbfpb.QueryRequest) (*plbfpb.QueryResponse, error) {
		samples <- request
		return nil, context.DeadlineExceeded
	}
	watcher := must(connect(t, server.Start(t)).Watch(t.Context(), "a", plbf.WithSampling(3)))
	keys, scores := []string{"0", "1", "2", "3", "4"}, []float64{0, 0.125, 0.25, 0.375, 0.5}
	for full := 0; full < 2; { // The second sample shows that a failure is ignored.
		plbftest.WaitUntil(t, "a sample comes", func() bool {
			must(watcher.Query(keys, plbf.WithScores(scores...), plbf.WithModelID("m")))
			return len(samples) > 0
		})
		sample := <-samples
		batch := sample.Batch
		if sample.Exact || sample.ModelId != "m" || len(batch.Packed.Data) > 3 || len(batch.Scores) != len(batch.Packed.Data) {
			t.Fatalf("got %v", sample)
		}
		for i, key := range batch.Packed.Data {
			if batch.Scores[i] != scores[key-'0'] {
				t.Errorf("the key %c has the score %v", key, batch.Scores[i])
			}
		}
		if len(batch.Scores) == 3 {
			full++
		}
	}
}
