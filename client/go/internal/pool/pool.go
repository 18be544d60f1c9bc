// Package pool chooses the server for each call, and fails over to the others.
//
// The servers are a single daemon, or replicas of one cluster. Calls go round-robin. Servers that lag
// are tried after the others, and those whose circuit breaker is open are tried last.
// tests/data/failover.json states the rules for all client libraries.
package pool

import (
	"context"
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"plbf.example/plbf/internal/rpcerr"
	"plbf.example/plbf/plbfpb"
)

// How long to wait for a server before trying the next. In the second round, the servers share the
// time that is left.
const (
	readAttemptTimeout  = 2 * time.Second
	writeAttemptTimeout = 5 * time.Second
	rounds              = 2
)

// Config applies to every server of a pool.
type Config struct {
	TLS     *tls.Config // Nil for plain text.
	Token   string
	Timeout time.Duration // Of a short call, with all its attempts.
}

// A Call is a unary call.
type Call struct {
	Method   string
	Request  proto.Message
	Response proto.Message
}

// An attemptFunc makes one attempt at a call, which must end by the deadline.
type attemptFunc func(server *Server, deadline time.Time) error

func (c Call) attempt(ctx context.Context) attemptFunc {
	return func(server *Server, deadline time.Time) error { return server.invoke(ctx, deadline, c) }
}

// A Pool is safe for concurrent use.
type Pool struct {
	servers []*Server
	timeout time.Duration
	turn    atomic.Uint64
}

// New returns a pool of at least one server. It does not connect yet.
func New(addresses []string, config Config) (*Pool, error) {
	p := &Pool{timeout: config.Timeout}
	// The rotation starts at random, so that short-lived clients do not all call the first server.
	p.turn.Store(uint64(rand.Uint32()))
	for _, address := range addresses {
		server := &Server{address: address}
		conn, err := grpc.NewClient(address, append(dialOptions(config), grpc.WithStreamInterceptor(server.newStream))...)
		if err != nil {
			p.Close()
			return nil, rpcerr.New(codes.InvalidArgument, "cannot use the address %q: %v", address, err)
		}
		server.conn = conn
		p.servers = append(p.servers, server)
	}
	return p, nil
}

// Close ends all calls, which fail with rpcerr.ErrClosed.
func (p *Pool) Close() {
	for _, server := range p.servers {
		_ = server.conn.Close() // It fails only if the connection is closed already.
	}
}

// Size returns the number of servers.
func (p *Pool) Size() int { return len(p.servers) }

// Deadline returns when the timeout of a short call ends, if the call begins now.
func (p *Pool) Deadline() time.Time { return time.Now().Add(p.timeout) }

// Read makes a short, read-only call. The deadline is a result of Deadline.
func (p *Pool) Read(ctx context.Context, deadline time.Time, call Call) error {
	if p.Size() == 1 {
		return p.servers[0].invoke(ctx, deadline, call)
	}
	return p.tryEach(deadline, readAttemptTimeout, call.attempt(ctx))
}

// Write makes an idempotent write.
func (p *Pool) Write(ctx context.Context, call Call) error {
	deadline := p.Deadline()
	if p.Size() == 1 {
		return p.servers[0].invokeAndRetry(ctx, deadline, call)
	}
	return p.tryEach(deadline, writeAttemptTimeout, call.attempt(ctx))
}

// Pick chooses the server for a stream. With several servers, it returns the first that passes a
// health check, or the next in turn if none does.
func (p *Pool) Pick(ctx context.Context) *Server {
	if p.Size() == 1 {
		return p.servers[0]
	}
	order := p.attemptOrder()
	// A replica that is cut off from the cluster fails the check for AdminService, but not the check
	// for the server as a whole.
	for _, service := range []string{plbfpb.AdminService_ServiceDesc.ServiceName, ""} {
		for _, server := range order {
			if server.isServing(ctx, service, min(p.timeout, readAttemptTimeout)) {
				return server
			}
		}
	}
	return order[0]
}

// ShouldFailOver reports whether to try another server after so many failed attempts, of which err
// is the last.
func (p *Pool) ShouldFailOver(err error, failures int) bool {
	return p.Size() > 1 && failures < rounds*p.Size() && isServerFault(err)
}

// isServerFault reports whether another replica might succeed. A damaged copy, too many calls or an
// older release may affect only one replica.
func isServerFault(err error) bool {
	code := status.Code(err)
	return !rpcerr.CallerGaveUp(err) &&
		(isOutage(code) || code == codes.DataLoss || code == codes.ResourceExhausted || code == codes.Unimplemented)
}

func (p *Pool) tryEach(deadline time.Time, attemptTimeout time.Duration, attempt attemptFunc) error {
	order := p.attemptOrder()
	var failure error
	for tried := range rounds * len(order) {
		now := time.Now()
		share := deadline.Sub(now) / time.Duration(len(order)-tried%len(order))
		if tried < len(order) {
			share = min(share, attemptTimeout)
		}
		server := order[tried%len(order)]
		err := attempt(server, now.Add(share))
		if rpcerr.CallerGaveUp(err) {
			// If all callers have short deadlines, no call would ever show that the server hangs.
			server.checkInBackground(min(p.timeout, readAttemptTimeout))
		}
		if !isServerFault(err) {
			return err
		}
		// Keep the most informative failure: an error from a server says more than a timeout.
		if failure == nil || !isOutage(status.Code(err)) || errors.Is(failure, context.DeadlineExceeded) {
			failure = err
		}
	}
	return rpcerr.Prefix(failure, "all %d servers failed", len(order))
}

func (p *Pool) attemptOrder() []*Server {
	var healthy, lagging, failed []*Server
	for _, server := range p.servers {
		switch {
		case server.breaker.isOpen():
			failed = append(failed, server)
		case p.lags(server):
			lagging = append(lagging, server)
		default:
			healthy = append(healthy, server)
		}
	}
	// Only the healthy servers rotate, so that they share a failed server's calls evenly.
	if len(healthy) == 0 {
		healthy, lagging, failed = p.servers, nil, nil
	}
	first := p.turn.Add(1) % uint64(len(healthy))
	healthy[first].breaker.onAttempt()
	return slices.Concat(healthy[first:], healthy[:first], lagging, failed)
}
