// Package rpcerr makes errors that work with both errors.Is and gRPC's status.Code.
package rpcerr

import (
	"context"
	"errors"
	"fmt"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"plbf.example/plbf/internal/errs"
)

// The kinds of failure that only a client has. Package errs has the others.
var (
	ErrUnavailable       = errors.New("plbf: unavailable")
	ErrResourceExhausted = errors.New("plbf: resource exhausted")
	ErrUnauthenticated   = errors.New("plbf: unauthenticated")
	ErrPermissionDenied  = errors.New("plbf: permission denied")
	ErrClosed            = errors.New("plbf: closed")
)

// The code Canceled is absent, because only the caller's own cancellation may match
// context.Canceled. Services commonly ignore that error.
var kinds = map[codes.Code]error{
	codes.NotFound:           errs.ErrNotFound,
	codes.InvalidArgument:    errs.ErrInvalidArgument,
	codes.FailedPrecondition: errs.ErrFailedPrecondition,
	codes.DataLoss:           errs.ErrDataLoss,
	codes.Unimplemented:      errs.ErrUnimplemented,
	codes.Unavailable:        ErrUnavailable,
	codes.ResourceExhausted:  ErrResourceExhausted,
	codes.Unauthenticated:    ErrUnauthenticated,
	codes.PermissionDenied:   ErrPermissionDenied,
	codes.DeadlineExceeded:   context.DeadlineExceeded,
}

type statusError struct {
	code    codes.Code
	kind    error
	message string
	gaveUp  bool // The caller's context has ended, or the caller has closed the client.
}

func (e *statusError) Error() string              { return e.message }
func (e *statusError) Unwrap() error              { return e.kind }
func (e *statusError) GRPCStatus() *status.Status { return status.New(e.code, e.message) }

// New returns an error that has the code, and matches the kind that goes with the code.
func New(code codes.Code, format string, args ...any) error {
	return OfKind(kinds[code], code, format, args...)
}

// OfKind returns an error that has the code, and matches kind.
func OfKind(kind error, code codes.Code, format string, args ...any) error {
	return &statusError{code: code, kind: kind, message: fmt.Sprintf(format, args...)}
}

// AfterClose returns the error for the use of a closed client or watcher.
func AfterClose(what string) error {
	return &statusError{codes.Canceled, ErrClosed, "the " + what + " is closed", true}
}

// FromContext converts the result of a context's Err method.
func FromContext(err error) error {
	return &statusError{status.FromContextError(err).Code(), err, err.Error(), true}
}

// CallerGaveUp reports whether the error is from FromContext or AfterClose. No server is to blame
// for such an error.
func CallerGaveUp(err error) bool {
	e, ok := err.(*statusError)
	return ok && e.gaveUp
}

// Prefix puts some context before the error's message. An error of package errs gets its code.
func Prefix(err error, format string, args ...any) error {
	e := *convert(err)
	e.message = fmt.Sprintf(format, args...) + ": " + e.message
	return &e
}

// WithCode gives an error of package errs its code.
func WithCode(err error) error {
	return convert(err)
}

func convert(err error) *statusError {
	if e, ok := err.(*statusError); ok {
		return e
	}
	e := &statusError{code: status.Code(err), kind: err, message: err.Error()}
	for code, kind := range kinds {
		if errors.Is(err, kind) {
			e.code = code
		}
	}
	return e
}
