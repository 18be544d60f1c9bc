package plbf

import "time"

const (
	// With the server's heartbeat of 500 ms, this keeps the reported staleness under a second.
	maxClockLag    = 400 * time.Millisecond
	maxLaggingTime = 5 * time.Minute
)

// A callClock converts the call_seconds of one WatchFilter call to this process's clock.
//
// The result must not be too late, or the copy would look fresher than it is. So the server's times
// are counted from just before the call was sent. Arrival times cannot serve, because a message may
// have waited in a buffer for any length of time.
//
// If the server's clock runs slow, the results fall further and further behind. That looks exactly
// like a backlog or a lagging replica, so it is never corrected by a guess. Instead the watcher starts
// a new call when needsNewCall says so. If the server's clock runs fast, a result can be late by what
// that clock has gained during the call, but is never later than its arrival.
type callClock struct {
	origin  time.Time // Must be read before the call is started.
	started bool
	// Both are on the server's clock, and count from the start of the call.
	latest       time.Duration
	laggingSince time.Duration
}

// toLocalTime converts the call_seconds of a message that was read at the time arrival.
func (c *callClock) toLocalTime(callSeconds float64, arrival time.Time) time.Time {
	c.latest = time.Duration(callSeconds * float64(time.Second))
	if latestOrigin := arrival.Add(-c.latest); latestOrigin.Before(c.origin) {
		c.origin = latestOrigin
	}
	local := c.origin.Add(c.latest)
	if !c.started || arrival.Sub(local) <= maxClockLag {
		c.started, c.laggingSince = true, c.latest
	}
	return local
}

// needsNewCall reports whether every result has lagged for so long that clock drift may be the cause.
func (c *callClock) needsNewCall() bool {
	return c.latest-c.laggingSince > maxLaggingTime
}
