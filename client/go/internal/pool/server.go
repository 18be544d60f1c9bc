package pool

import (
	"context"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"plbf.example/plbf/internal/rpcerr"
	"plbf.example/plbf/plbfpb"
)

// A Server is the connection to one daemon, with its circuit breaker.
type Server struct {
	address   string
	conn      *grpc.ClientConn
	breaker   breaker
	staleness reportedStaleness
	checking  atomic.Bool // A background health check is running.

	releaseAccepted atomic.Bool // As of the latest reply.
}

// Conn returns the connection, for a stream. Pass the stream's final error to Finish.
func (s *Server) Conn() grpc.ClientConnInterface { return s.conn }

// Finish takes the result of a call that was made for the owner of ctx. It updates the circuit
// breaker, and rewords gRPC's own failures so that they name the server.
func (s *Server) Finish(ctx context.Context, err error) error {
	if err == nil {
		s.breaker.onResult(codes.OK)
		return nil
	}
	result := status.Convert(err)
	if isOutage(result.Code()) {
		if err := s.callerError(ctx); err != nil {
			return err
		}
	}
	s.breaker.onResult(result.Code())
	return s.reword(result)
}

// ReportOutage opens the circuit breaker for a failure that the client has found by itself.
func (s *Server) ReportOutage() { s.breaker.onResult(codes.Unavailable) }

// callerError returns an error if the caller has given up, which says nothing about the server.
func (s *Server) callerError(ctx context.Context) error {
	// The server gets the deadline too, and may end the call just before the context's timer fires.
	const clockSlack = 5 * time.Millisecond
	if err := ctx.Err(); err != nil {
		return rpcerr.FromContext(err)
	}
	if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) < clockSlack {
		return rpcerr.FromContext(context.DeadlineExceeded)
	}
	if s.conn.GetState() == connectivity.Shutdown {
		return rpcerr.AfterClose("client")
	}
	return nil
}

func (s *Server) reword(result *status.Status) error {
	// gRPC fails the waiting calls just before it leaves the state Connecting.
	switch code, state := result.Code(), s.conn.GetState(); {
	case code == codes.DeadlineExceeded:
		return s.timedOut()
	case code == codes.Canceled:
		return rpcerr.OfKind(rpcerr.ErrUnavailable, code, "the server at %s ended the call: it is "+
			"stopping, or the stream stalled for longer than its --stall-seconds", s.address)
	case code == codes.Unavailable && (state == connectivity.TransientFailure || state == connectivity.Connecting):
		return rpcerr.New(code, "cannot reach a server at %s; check the address and whether it uses "+
			"TLS, or start one with `plbfd`: %s", s.address, result.Message())
	case code == codes.Unavailable:
		return rpcerr.New(code, "the server at %s is unavailable: %s", s.address, result.Message())
	default:
		return rpcerr.New(code, "%s", result.Message())
	}
}

func (s *Server) timedOut() error {
	return rpcerr.New(codes.DeadlineExceeded, "the server at %s did not answer in time", s.address)
}

// invoke makes one attempt at a call. Unlike the deadline of ctx, this deadline is the client's own,
// and missing it counts as an outage.
func (s *Server) invoke(ctx context.Context, deadline time.Time, call Call, options ...grpc.CallOption) error {
	// Learn the server's release first, because an older server would carry out a write.
	if !s.releaseAccepted.Load() && call.Method != plbfpb.QueryService_Query_FullMethodName && call.Method != grpc_health_v1.Health_Check_FullMethodName {
		if _, err := s.checkHealth(ctx, "", deadline, options...); err != nil {
			return err
		}
	}
	if !time.Now().Before(deadline) {
		return s.timedOut()
	}
	attempt, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	var header metadata.MD
	err := s.conn.Invoke(attempt, call.Method, call.Request, call.Response, append(options, grpc.Header(&header))...)
	return s.Finish(ctx, s.CheckRelease(header, err))
}

// invokeAndRetry makes an idempotent call. If a working connection breaks during the call, it waits
// for the server to return and retries. If the server was unreachable to begin with, it fails at once.
func (s *Server) invokeAndRetry(ctx context.Context, deadline time.Time, call Call) error {
	const retries = 3
	wasConnected := s.conn.GetState() == connectivity.Ready
	err := s.invoke(ctx, deadline, call)
	for i := 0; wasConnected && i < retries && status.Code(err) == codes.Unavailable; i++ {
		err = s.invoke(ctx, deadline, call, grpc.WaitForReady(true))
	}
	return err
}

// checkInBackground opens the circuit breaker if the server fails a health check.
func (s *Server) checkInBackground(timeout time.Duration) {
	if !s.checking.CompareAndSwap(false, true) {
		return
	}
	go func() {
		defer s.checking.Store(false)
		s.isServing(context.Background(), "", timeout)
	}()
}

// isServing is like checkHealth, but opens the circuit breaker if the server is not serving.
func (s *Server) isServing(ctx context.Context, service string, timeout time.Duration) bool {
	serving, err := s.checkHealth(ctx, service, time.Now().Add(timeout))
	if err == nil && !serving {
		s.ReportOutage()
	}
	return serving
}

// checkHealth makes a health check. An empty service stands for the server as a whole.
func (s *Server) checkHealth(ctx context.Context, service string, deadline time.Time, options ...grpc.CallOption) (serving bool, err error) {
	var response grpc_health_v1.HealthCheckResponse
	err = s.invoke(ctx, deadline, Call{
		Method:   grpc_health_v1.Health_Check_FullMethodName,
		Request:  &grpc_health_v1.HealthCheckRequest{Service: service},
		Response: &response,
	}, options...)
	return err == nil && response.GetStatus() == grpc_health_v1.HealthCheckResponse_SERVING, err
}
