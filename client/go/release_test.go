package plbf_test

import (
	"context"
	"io"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"plbf.example/plbf"
	"plbf.example/plbf/internal/plbftest"
	"plbf.example/plbf/internal/pool"
	"plbf.example/plbf/plbfpb"
)

func allMaybe(_ context.Context, request *plbfpb.QueryRequest) (*plbfpb.QueryResponse, error) {
	return plbftest.AllMaybe(request), nil
}

func TestTheReleaseIsThatOfTheDaemon(t *testing.T) {
	conn := must(grpc.NewClient(plbftest.StartDaemon(t).Address, grpc.WithTransportCredentials(insecure.NewCredentials())))
	defer conn.Close()
	var header metadata.MD
	ctx := metadata.AppendToOutgoingContext(t.Context(), pool.ReleaseKey, pool.Release)
	must(grpc_health_v1.NewHealthClient(conn).Check(ctx, &grpc_health_v1.HealthCheckRequest{}, grpc.Header(&header)))
	if stated := header.Get(pool.ReleaseKey); len(stated) != 1 || stated[0] != pool.Release {
		t.Errorf("the daemon states %q, and this module %q", stated, pool.Release)
	}
}

func TestAnOlderDaemonIsRefusedAndChangesNothing(t *testing.T) {
	for _, release := range []string{"none", "0.2", "unknown"} {
		fake := &plbftest.Fake{
			Release: release,
			OnQuery: allMaybe,
			OnAdd: func(context.Context, *plbfpb.ChangeKeysRequest) (*plbfpb.ChangeKeysResponse, error) {
				t.Error("it got an add")
				return &plbfpb.ChangeKeysResponse{}, nil
			},
			OnWatch: func(_ *plbfpb.WatchFilterRequest, stream plbfpb.QueryService_WatchFilterServer) error {
				return stream.Send(&plbfpb.WatchFilterResponse{})
			},
			OnBuild: func(stream plbfpb.AdminService_BuildFilterServer) error {
				must(stream.Recv())
				if err := stream.SendHeader(nil); err != nil {
					return err
				}
				if message, err := stream.Recv(); err != io.EOF {
					t.Errorf("the upload went on with %v, %v", message, err)
				}
				return status.Error(codes.InvalidArgument, "commit is missing")
			},
		}
		ctx, client := t.Context(), connect(t, fake.Start(t))
		for _, err := range []error{
			errOf(client.Add(ctx, "a", []string{"key"})),
			errOf(client.Contains(ctx, "a", "key")),
			errOf(client.Watch(ctx, "a")),
			errOf(client.Build(ctx, "a", source("key"), nil)),
		} {
			wantError(t, err, plbf.ErrUnimplemented, codes.Unimplemented, "upgrade plbfd to "+pool.Release)
		}
	}
}

func TestAQueryPassesOverAnOlderReplicaToANewerOne(t *testing.T) {
	for _, release := range []string{"0.100", "10.0"} {
		older, newer := &plbftest.Fake{Release: "none", OnQuery: allMaybe}, &plbftest.Fake{Release: release, OnQuery: allMaybe}
		client := connect(t, older.Start(t)+","+newer.Start(t))
		for range 2 {
			must(client.Contains(t.Context(), "a", "key"))
		}
	}
}
