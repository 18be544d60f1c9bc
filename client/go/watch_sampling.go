package plbf

import (
	"context"
	"time"

	"plbf.example/plbf/internal/sample"
)

const maxSampleKeys = 10_000

// WithSampling lets the daemon measure the false-positive rate of a filter that is only queried in this
// process, and plan it again when the traffic drifts. It is off by default, because keys then leave the
// process. A rate of 200 suits most services, and the most is 10,000.
//
// Each second the watcher sends, as one ordinary query, a uniform sample of at most keysPerSecond of
// the distinct keys that it was asked in that second, hits and misses alike. Failures are ignored.
func WithSampling(keysPerSecond int) WatchOption {
	return WatchOption{func(w *Watcher) error {
		if keysPerSecond < 0 || keysPerSecond > maxSampleKeys {
			return invalidArgument("the sampling rate is %d keys per second; it must be from 0 to %d", keysPerSecond, maxSampleKeys)
		}
		w.sampler = nil
		if keysPerSecond > 0 {
			// The limit on bytes makes the sample fit in one message.
			w.sampler = sample.New(keysPerSecond, batchBytes-keysPerSecond*(lengthBytes+scoreBytes))
		}
		return nil
	}}
}

func (w *Watcher) sendSamples(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			w.sendSample(ctx)
		}
	}
}

func (w *Watcher) sendSample(ctx context.Context) {
	queries := w.sampler.Take()
	current := w.state.Load().filter
	if current == nil {
		return
	}
	params := queryParams{filter: w.name}
	var keys []string
	var scores []float64
	for _, q := range queries {
		// A new version may have another model, under which an earlier score means nothing.
		if current.CheckModel(q.ModelID) != nil {
			continue
		}
		params.modelID = q.ModelID
		keys = append(keys, q.Key)
		if q.HasScore {
			scores = append(scores, q.Score)
		}
	}
	if len(scores) < len(keys) {
		scores = nil // The filter answered a key without a score, so it ignores scores.
	}
	if len(keys) > 0 {
		_, _ = w.client.query(ctx, time.Time{}, params, keys, scores) // The next sample comes in a second.
	}
}
