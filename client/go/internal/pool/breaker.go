package pool

import (
	"sync"
	"time"

	"google.golang.org/grpc/codes"
)

const (
	minCooldown = time.Second
	maxCooldown = 16 * time.Second
)

// isOutage reports whether the server did not answer or could not serve the call, so that another
// server might succeed.
func isOutage(code codes.Code) bool {
	return code == codes.Unavailable || code == codes.DeadlineExceeded || code == codes.Canceled
}

// A breaker is the circuit breaker of one server. An outage opens it for a cooldown, which doubles
// with each consecutive outage. A server whose breaker is open is tried last.
type breaker struct {
	mu        sync.Mutex
	cooldown  time.Duration // Zero while the server is healthy.
	openUntil time.Time
}

func (b *breaker) isOpen() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.cooldown > 0 && time.Now().Before(b.openUntil)
}

// onAttempt makes the first call after a cooldown a probe. The breaker reopens meanwhile, so that
// other calls avoid the server until the probe has a result.
func (b *breaker) onAttempt() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.cooldown > 0 {
		b.openUntil = time.Now().Add(maxCooldown)
	}
}

func (b *breaker) onResult(code codes.Code) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !isOutage(code) {
		b.cooldown = 0
		return
	}
	b.cooldown = min(max(2*b.cooldown, minCooldown), maxCooldown)
	b.openUntil = time.Now().Add(b.cooldown)
}
