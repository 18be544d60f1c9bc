package plbf

import (
	"google.golang.org/grpc/codes"

	"plbf.example/plbf/internal/errs"
	"plbf.example/plbf/internal/rpcerr"
)

// The kinds of failure, for [errors.Is]. Except for ErrClosed, they are named after gRPC's status
// codes. Those that package local also has are the same values there.
var (
	// ErrNotFound means that there is no such filter.
	ErrNotFound = errs.ErrNotFound
	// ErrInvalidArgument means that a key, a score or an option is wrong.
	ErrInvalidArgument = errs.ErrInvalidArgument
	// ErrFailedPrecondition means that the request does not suit the filter as it is now, as with
	// scores from another model.
	ErrFailedPrecondition = errs.ErrFailedPrecondition
	// ErrDataLoss means that the filter is damaged, or that a write has been lost.
	ErrDataLoss = errs.ErrDataLoss
	// ErrUnimplemented means that the daemon is older than this package, or a file is newer.
	ErrUnimplemented = errs.ErrUnimplemented
	// ErrUnavailable means that no server could serve the call, or that a watcher's copy is too old.
	// Trying again later may succeed.
	ErrUnavailable = rpcerr.ErrUnavailable
	// ErrResourceExhausted means that the call would exceed one of the daemon's limits.
	ErrResourceExhausted = rpcerr.ErrResourceExhausted
	// ErrUnauthenticated means that the token is missing or unknown.
	ErrUnauthenticated = rpcerr.ErrUnauthenticated
	// ErrPermissionDenied means that the token does not allow the call.
	ErrPermissionDenied = rpcerr.ErrPermissionDenied
	// ErrClosed means that the [Client] or the [Watcher] has been closed.
	ErrClosed = rpcerr.ErrClosed
)

func invalidArgument(format string, args ...any) error {
	return rpcerr.New(codes.InvalidArgument, format, args...)
}
