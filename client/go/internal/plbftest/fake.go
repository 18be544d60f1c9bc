package plbftest

import (
	"bytes"
	"cmp"
	"context"
	"net"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"

	"plbf.example/plbf/internal/pool"
	"plbf.example/plbf/plbfpb"
)

// A Fake is a server whose calls a test answers. Set the functions of the calls that it will get.
type Fake struct {
	plbfpb.UnimplementedQueryServiceServer
	plbfpb.UnimplementedAdminServiceServer

	// Hangs makes every unary call, health checks included, wait until its caller gives up.
	Hangs bool
	// Release is what the server states, by default that of this module. With "none" it states nothing.
	Release string

	OnQuery func(context.Context, *plbfpb.QueryRequest) (*plbfpb.QueryResponse, error)
	OnAdd   func(context.Context, *plbfpb.ChangeKeysRequest) (*plbfpb.ChangeKeysResponse, error)
	OnWatch func(*plbfpb.WatchFilterRequest, plbfpb.QueryService_WatchFilterServer) error
	OnBuild func(plbfpb.AdminService_BuildFilterServer) error
}

// Start serves on a free port until the test ends, and returns the address.
func (f *Fake) Start(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := grpc.NewServer(grpc.WaitForHandlers(true), grpc.UnaryInterceptor(f.intercept), grpc.StreamInterceptor(f.interceptStream))
	plbfpb.RegisterQueryServiceServer(server, f)
	plbfpb.RegisterAdminServiceServer(server, f)
	checks := health.NewServer()
	checks.SetServingStatus(plbfpb.AdminService_ServiceDesc.ServiceName, grpc_health_v1.HealthCheckResponse_SERVING)
	grpc_health_v1.RegisterHealthServer(server, checks)
	go server.Serve(listener)
	t.Cleanup(server.Stop)
	return listener.Addr().String()
}

func (f *Fake) intercept(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
	if f.Hangs {
		<-ctx.Done()
		return nil, ctx.Err()
	}
	f.stateRelease(ctx)
	return handler(ctx, request)
}

func (f *Fake) interceptStream(server any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	f.stateRelease(stream.Context())
	return handler(server, stream)
}

func (f *Fake) stateRelease(ctx context.Context) {
	if f.Release != "none" {
		_ = grpc.SetHeader(ctx, metadata.Pairs(pool.ReleaseKey, cmp.Or(f.Release, pool.Release))) // It fails only if the call has ended.
	}
}

func (f *Fake) Query(ctx context.Context, request *plbfpb.QueryRequest) (*plbfpb.QueryResponse, error) {
	return f.OnQuery(ctx, request)
}

func (f *Fake) AddKeys(ctx context.Context, request *plbfpb.ChangeKeysRequest) (*plbfpb.ChangeKeysResponse, error) {
	return f.OnAdd(ctx, request)
}

func (f *Fake) WatchFilter(request *plbfpb.WatchFilterRequest, stream plbfpb.QueryService_WatchFilterServer) error {
	return f.OnWatch(request, stream)
}

func (f *Fake) BuildFilter(stream plbfpb.AdminService_BuildFilterServer) error {
	return f.OnBuild(stream)
}

// AllMaybe returns a response that says "maybe" to every key of the request.
func AllMaybe(request *plbfpb.QueryRequest) *plbfpb.QueryResponse {
	count := len(request.Batch.Packed.GetLengths())
	return &plbfpb.QueryResponse{MaybeBitmap: bytes.Repeat([]byte{0xff}, (count+7)/8), Exact: request.Exact}
}
