package pool

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf/internal/rpcerr"
	"plbf.example/plbf/plbfpb"
)

// MaxReplicaLag is how much staler than another a replica may be before a client leaves it.
const MaxReplicaLag = 2 * time.Second

const reportLifetime = time.Second

// ErrStale makes a caller move to another replica.
var ErrStale = rpcerr.New(codes.Unavailable, "the replica is behind the cluster")

// reportedStaleness is how stale a server has said that its answers are. A report is soon forgotten,
// so that a replica which has caught up is used again.
type reportedStaleness struct {
	last atomic.Pointer[stalenessReport] // Nil unless it was above MaxReplicaLag.
}

type stalenessReport struct {
	staleness time.Duration
	forgetAt  time.Time
}

func (r *reportedStaleness) get() time.Duration {
	if last := r.last.Load(); last != nil && time.Now().Before(last.forgetAt) {
		return last.staleness
	}
	return 0
}

func (r *reportedStaleness) report(seconds float64) {
	var report *stalenessReport
	if staleness := time.Duration(seconds * float64(time.Second)); staleness > MaxReplicaLag {
		report = &stalenessReport{staleness, time.Now().Add(reportLifetime)}
	}
	r.last.Store(report)
}

// lags reports whether a server whose circuit breaker is closed may be fresher, by over MaxReplicaLag.
func (p *Pool) lags(server *Server) bool {
	staleness := server.staleness.get()
	return staleness > 0 && slices.ContainsFunc(p.servers, func(other *Server) bool {
		return !other.breaker.isOpen() && other.staleness.get()+MaxReplicaLag < staleness
	})
}

// Query is like Read. If the server's answers are stale, it also asks those that may be fresher, and
// returns the freshest answers.
func (p *Pool) Query(ctx context.Context, deadline time.Time, request *plbfpb.QueryRequest) (*plbfpb.QueryResponse, error) {
	var freshest *plbfpb.QueryResponse
	attempts := 0
	attempt := func(server *Server, until time.Time) error {
		// After a stale response, skip the servers that were tried, are down or also lag.
		if attempts++; freshest != nil && (attempts > p.Size() || server.breaker.isOpen() || p.lags(server)) {
			return ErrStale
		}
		response := &plbfpb.QueryResponse{}
		if err := server.invoke(ctx, until, Call{plbfpb.QueryService_Query_FullMethodName, request, response}); err != nil {
			return err
		}
		server.staleness.report(response.StalenessSeconds)
		if freshest == nil || response.StalenessSeconds < freshest.StalenessSeconds {
			freshest = response
		}
		if p.lags(server) {
			return ErrStale
		}
		return nil
	}
	var err error
	if p.Size() == 1 {
		err = attempt(p.servers[0], deadline)
	} else {
		err = p.tryEach(deadline, readAttemptTimeout, attempt)
	}
	if err == nil || freshest != nil && isServerFault(err) {
		return freshest, nil
	}
	return nil, err
}
