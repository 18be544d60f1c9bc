package coalesce

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const timeout = 30 * time.Second

// A call says "maybe" to the keys that begin with y, once the test sends nil to reply.
type call struct {
	ctx   context.Context
	keys  string
	reply chan error
}

type result struct {
	maybe bool
	err   error
}

type fixture struct {
	*testing.T
	group *Group[string]
	calls chan call
}

// run gives the test a fake clock, and fails it if a goroutine or a queue is left.
func run(t *testing.T, test func(f fixture)) {
	synctest.Test(t, func(t *testing.T) {
		calls := make(chan call, 2*maxBatchKeys)
		group := New(func(ctx context.Context, deadline time.Time, _ string, keys []Key) (Answers, error) {
			var names []string
			var answers Answers
			for i, key := range keys {
				names, answers.Maybe = append(names, key.Key), append(answers.Maybe, key.Key[0] == 'y')
				if key.Key == "malformed" {
					answers.Malformed = append(answers.Malformed, i)
				}
			}
			c := call{ctx, strings.Join(names, " "), make(chan error, 1)}
			calls <- c
			select {
			case err := <-c.reply:
				return answers, err
			case <-ctx.Done():
				return Answers{}, ctx.Err()
			case <-time.After(time.Until(deadline)):
				return Answers{}, status.Error(codes.DeadlineExceeded, "timeout")
			}
		}, timeout)
		test(fixture{t, group, calls})
		synctest.Wait()
		if len(group.queues) != 0 || len(calls) != 0 {
			t.Errorf("%d queues and %d calls are left", len(group.queues), len(calls))
		}
	})
}

// ask returns once the caller is waiting.
func (f fixture) ask(ctx context.Context, options, key string) chan result {
	done := make(chan result, 1)
	go func() {
		maybe, err := f.group.Ask(ctx, options, Key{Key: key})
		done <- result{maybe, err}
	}()
	synctest.Wait()
	return done
}

// occupy starts a call, for which later callers must wait. Calling release ends it.
func (f fixture) occupy() (release func()) {
	f.ask(f.Context(), "", "first")
	running := f.wantCall("first")
	return func() { running.reply <- nil }
}

func (f fixture) wantCall(keys string) call {
	f.Helper()
	c := <-f.calls
	if c.keys != keys {
		f.Fatalf("got a call with %q; want %q", c.keys, keys)
	}
	return c
}

func (f fixture) want(done chan result, maybe bool, err error) {
	f.Helper()
	if got := <-done; got.maybe != maybe || !errors.Is(got.err, err) {
		f.Errorf("got %v; want %v, %v", got, maybe, err)
	}
}

func TestOnlyTheCallerWithAMalformedKeyFails(t *testing.T) {
	run(t, func(f fixture) {
		release := f.occupy()
		good, bad := f.ask(f.Context(), "", "yes"), f.ask(f.Context(), "", "malformed")
		release()
		f.wantCall("yes malformed").reply <- nil
		f.want(good, true, nil)
		refusal := status.Error(codes.InvalidArgument, "malformed")
		f.wantCall("malformed").reply <- refusal
		f.want(bad, false, refusal)
	})
}

func TestACallerThatIsAloneDoesNotWait(t *testing.T) {
	run(t, func(f fixture) {
		began, release := time.Now(), f.occupy()
		done := f.ask(f.Context(), "other options", "yes")
		f.wantCall("yes").reply <- nil
		f.want(done, true, nil)
		release()
		if waited := time.Since(began); waited != 0 {
			f.Errorf("it took %v", waited)
		}
	})
}

func TestWaitingCallersShareACallThatNoLaterCallerJoins(t *testing.T) {
	run(t, func(f fixture) {
		release := f.occupy()
		yes, no := f.ask(f.Context(), "", "yes"), f.ask(f.Context(), "", "no")
		release()
		shared := f.wantCall("yes no")
		late := f.ask(f.Context(), "", "yet")
		shared.reply <- nil
		f.want(yes, true, nil)
		f.want(no, false, nil)
		f.wantCall("yet").reply <- nil
		f.want(late, true, nil)
	})
}

func TestOneCallersCancellationFailsNoOther(t *testing.T) {
	run(t, func(f fixture) {
		release := f.occupy()
		ctx, cancel := context.WithCancel(f.Context())
		leaving, staying := f.ask(ctx, "", "no"), f.ask(f.Context(), "", "yes")
		release()
		shared := f.wantCall("no yes")
		cancel()
		f.want(leaving, false, context.Canceled)
		synctest.Wait()
		shared.reply <- nil
		f.want(staying, true, nil)
	})
}

func TestABatchThatAllCallersHaveLeftIsDroppedOrCanceled(t *testing.T) {
	run(t, func(f fixture) {
		release := f.occupy()
		soon, cancel := context.WithTimeout(f.Context(), time.Second)
		defer cancel()
		f.want(f.ask(soon, "", "dropped"), false, context.DeadlineExceeded)

		ctx, cancel := context.WithCancel(f.Context())
		done := f.ask(ctx, "", "canceled")
		release()
		sent := f.wantCall("canceled")
		cancel()
		f.want(done, false, context.Canceled)
		if sent.ctx.Err() == nil {
			f.Error("the call goes on")
		}
	})
}

func TestAFailureThatOneKeyMayHaveCausedIsRetriedAlone(t *testing.T) {
	for _, code := range []codes.Code{codes.InvalidArgument, codes.DataLoss} {
		run(t, func(f fixture) {
			failure, release := status.Error(code, "one key"), f.occupy()
			good, bad := f.ask(f.Context(), "", "yes"), f.ask(f.Context(), "", "bad")
			release()
			f.wantCall("yes bad").reply <- failure
			for range 2 {
				c := <-f.calls
				c.reply <- map[string]error{"bad": failure}[c.keys]
			}
			f.want(good, true, nil)
			f.want(bad, false, failure)
		})
	}
}

func TestAnOutageFailsEveryCallerWithoutARetry(t *testing.T) {
	run(t, func(f fixture) {
		failure, release := status.Error(codes.Unavailable, "down"), f.occupy()
		one, two := f.ask(f.Context(), "", "yes"), f.ask(f.Context(), "", "no")
		release()
		f.wantCall("yes no").reply <- failure
		f.want(one, false, failure)
		f.want(two, false, failure)
	})
}

func TestEachCallerGetsItsWholeTimeoutAndNoMore(t *testing.T) {
	run(t, func(f fixture) {
		began, release := time.Now(), f.occupy()
		early := f.ask(f.Context(), "", "no")
		time.Sleep(timeout / 2)
		late := f.ask(f.Context(), "", "yes")
		release()
		f.wantCall("no yes")
		if got := <-early; status.Code(got.err) != codes.DeadlineExceeded || time.Since(began) != timeout {
			f.Errorf("got %v after %v", got, time.Since(began))
		}
		f.wantCall("yes").reply <- nil
		f.want(late, true, nil)
	})
}

func TestAFullBatchIsFollowedByAnother(t *testing.T) {
	run(t, func(f fixture) {
		release := f.occupy()
		for range maxBatchKeys + 1 {
			f.ask(f.Context(), "", "y")
		}
		release()
		sizes := map[int]bool{}
		for range 2 {
			c := <-f.calls
			sizes[strings.Count(c.keys, "y")] = true
			c.reply <- nil
		}
		if !sizes[maxBatchKeys] || !sizes[1] {
			f.Errorf("got batches of %v", sizes)
		}
	})
}
