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

	SourceChanges []SourceChange // Of the sources that it replaced or dropped.
	RestoredKeys  uint64         // Keys that had been removed, and are now back.
	Unchanged     bool           // It had IfAbsent, and the filter existed.
}

// A SourceChange is what a build did to one of a filter's sources.
type SourceChange struct {
	Name         string
	Gained, Lost uint64
}

// Build creates a filter, or makes its next version, and returns once that version is serving. The
// old version serves until then. Options may be nil.
//
// The keys replace the source "default". They may be nil if the options have Sources, DropSources,
// IfAbsent or Reset. The other sources, and the added keys, stay.
//
// Nothing is built if a source yields an error, which the result wraps, or if ctx ends during the
// upload. If ctx ends after the upload, the build goes on in the daemon. An upload is not retried.
func (c *Client) Build(ctx context.Context, filter string, keys Source, options *BuildOptions) (BuildResult, error) {
	if options == nil {
		options = &BuildOptions{}
	}
	if keys == nil && len(options.Sources)+len(options.DropSources) == 0 && !options.IfAbsent && !options.Reset {
		return BuildResult{}, invalidArgument("the source of keys is nil")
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
	result := BuildResult{Filter: info, Warnings: build.Warnings, RestoredKeys: build.RestoredKeys, Unchanged: build.Unchanged}
	for _, change := range build.SourceChanges {
		result.SourceChanges = append(result.SourceChanges, SourceChange{change.Name, change.Gained, change.Lost})
	}
	return result, nil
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
