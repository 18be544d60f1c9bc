package pool

import (
	"context"
	"fmt"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

// The release that this module states in each call, and requires of the server.
const (
	ReleaseKey   = "plbf-release"
	releaseMajor = 0
	releaseMinor = 3
)

// Release is the value for ReleaseKey.
var Release = fmt.Sprintf("%d.%d", releaseMajor, releaseMinor)

// CheckRelease takes a call's header and its result so far. It returns that result, unless the server
// is older than this module.
func (s *Server) CheckRelease(header metadata.MD, err error) error {
	// An older server gives these two errors for what it does not know.
	if code := status.Code(err); code != codes.OK && code != codes.InvalidArgument && code != codes.Unimplemented {
		return err
	}
	stated := header[ReleaseKey]
	accepted := len(stated) > 0 && (stated[0] == Release || isLaterRelease(stated[0]))
	s.releaseAccepted.Store(accepted)
	if accepted {
		return err
	}
	return status.Errorf(codes.Unimplemented, "the server at %s is older than this client; upgrade plbfd to %s or later", s.address, Release)
}

func isLaterRelease(release string) bool {
	var major, minor int
	_, err := fmt.Sscanf(release, "%d.%d", &major, &minor)
	return err == nil && (major > releaseMajor || major == releaseMajor && minor > releaseMinor)
}

// newStream intercepts every stream, so that none yields a message of an older server.
func (s *Server) newStream(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := open(ctx, desc, conn, method, options...)
	return checkedStream{stream, s}, err
}

type checkedStream struct {
	grpc.ClientStream
	server *Server
}

func (c checkedStream) RecvMsg(message any) error {
	err := c.ClientStream.RecvMsg(message)
	header, _ := c.Header() // If the call has failed, err says so.
	return c.server.CheckRelease(header, err)
}
