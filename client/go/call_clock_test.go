package plbf

import (
	"testing"
	"time"
)

var sent = time.Unix(3600, 0)

func after(seconds float64) time.Time { return sent.Add(time.Duration(seconds * float64(time.Second))) }

func wantLocalTime(t *testing.T, clock *callClock, callSeconds, arrival, want float64) {
	t.Helper()
	if got := clock.toLocalTime(callSeconds, after(arrival)); !got.Equal(after(want)) {
		t.Fatalf("%v s arriving at %v s is placed at %v; want %v s", callSeconds, arrival, got.Sub(sent), want)
	}
}

func TestCallClockDoesNotMistakeALongBacklogForDrift(t *testing.T) {
	clock := &callClock{origin: sent}
	for second := 0.0; second < 7200; second++ {
		wantLocalTime(t, clock, second, second+3, second)
	}
}

func TestCallClockPlacesALaggingReplicaBeforeTheCall(t *testing.T) {
	clock := &callClock{origin: sent}
	wantLocalTime(t, clock, -60, 1, -60)
	wantLocalTime(t, clock, 2, 3, 2)
}

func TestCallClockKeepsTheCorrectionForAFastServerClock(t *testing.T) {
	clock := &callClock{origin: sent}
	wantLocalTime(t, clock, 1001, 1000, 1000)
	wantLocalTime(t, clock, 1002, 1010, 1001)
}

func TestCallClockKeepsACallWhoseDelaysPass(t *testing.T) {
	clock := &callClock{origin: sent}
	for second := range 7200 {
		delay := 0.9
		if second%100 == 0 {
			delay = 0.001
		}
		clock.toLocalTime(float64(second), after(float64(second)+delay))
		if clock.needsNewCall() {
			t.Fatalf("it asked for a new call after %d s", second)
		}
	}
}

func TestCallClockAsksForANewCallBeforeASlowServerClockCostsHalfASecond(t *testing.T) {
	const serverRate = 1 - 1e-4
	clock := &callClock{origin: sent}
	for second := 0.0; !clock.needsNewCall(); second++ {
		if lag := after(second).Sub(clock.toLocalTime(serverRate*second, after(second))); lag >= time.Second/2 {
			t.Fatalf("the lag is %v after %v s", lag, second)
		}
	}
}
