package pool

import (
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/codes"
)

func TestTheCooldownDoublesUntilTheServerAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b breaker
		wantOpenFor := func(seconds time.Duration) {
			t.Helper()
			time.Sleep(seconds*time.Second - 1)
			before := b.isOpen()
			time.Sleep(time.Nanosecond)
			if !before || b.isOpen() {
				t.Errorf("the breaker was not open for exactly %d s", seconds)
			}
		}
		for _, seconds := range []time.Duration{1, 2, 4, 8, 16, 16} {
			b.onResult(codes.Unavailable)
			wantOpenFor(seconds)
		}
		if b.onAttempt(); !b.isOpen() {
			t.Error("other calls should avoid the server during a probe")
		}
		b.onResult(codes.NotFound)
		if b.onAttempt(); b.isOpen() {
			t.Error("any answer should close the breaker")
		}
		b.onResult(codes.DeadlineExceeded)
		wantOpenFor(1)
	})
}
