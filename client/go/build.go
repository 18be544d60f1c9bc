package plbf

import (
	"context"
	"io"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf/internal/rpcerr"
	"plbf.example/plbf/plbfpb"
)

// A BuildResult describes a build that has succeeded.
type BuildResult struct {
	Filter   FilterInfo // The new version.
	Warnings []string   // For people. The wording may change.
}

// Build creates a filter, or makes its next version, and returns once that version is serving. The
// old version serves until then. Options may be nil.
//
// Nothing is built if a source yields an error, which the result wraps, or if ctx ends during the
// upload. If ctx ends after the upload, the build goes on in the daemon. An upload is not retried.
func (c *Client) Build(ctx context.Context, filter string, keys Source, options *BuildOptions) (BuildResult, error) {
	if keys == nil {
		return BuildResult{}, invalidArgument("the source of keys is nil")
	}
	if options == nil {
		options = &BuildOptions{}
	}
	before := c.writes.latest(filter)
	id, err := c.upload(ctx, filter, keys, options)
	if err != nil {
		return BuildResult{}, err
	}
	build, err := c.followBuild(ctx, id)
	for failures := 1; c.pool.ShouldFailOver(err, failures); failures++ {
		build, err = c.followBuild(ctx, id)
	}
	switch {
	case err != nil:
		return BuildResult{}, rpcerr.Prefix(err, "waiting for build %s", id)
	case build.GetError() != nil:
		outcome := "failed"
		if build.State == plbfpb.Build_CANCELLED {
			outcome = "was cancelled"
		}
		failure := build.GetError()
		return BuildResult{}, rpcerr.New(codes.Code(failure.Code), "build %s %s: %s", id, outcome, failure.Message)
	case build.GetResult() == nil:
		return BuildResult{}, rpcerr.New(codes.Internal, "the server did not say how build %s ended", id)
	}
	info := infoFromProto(build.GetResult())
	c.writes.remember(filter, info.Position, before)
	return BuildResult{Filter: info, Warnings: build.Warnings}, nil
}

// followBuild returns the last state of a build that one server reports.
func (c *Client) followBuild(ctx context.Context, id string) (*plbfpb.Build, error) {
	server := c.pool.Pick(ctx)
	stream, err := plbfpb.NewAdminServiceClient(server.Conn()).WatchBuild(ctx, &plbfpb.WatchBuildRequest{Id: id})
	if err != nil {
		return nil, server.Finish(ctx, err)
	}
	var last *plbfpb.Build
	for {
		build, err := stream.Recv()
		if err == io.EOF {
			return last, server.Finish(ctx, nil)
		}
		if err != nil {
			return nil, server.Finish(ctx, err)
		}
		last = build
	}
}
