// Package errs has the kinds of error that the public packages share.
package errs

import (
	"errors"
	"fmt"
)

// The kinds are named after the gRPC status codes that the daemon uses for the same faults.
var (
	ErrNotFound           = errors.New("plbf: not found")
	ErrInvalidArgument    = errors.New("plbf: invalid argument")
	ErrFailedPrecondition = errors.New("plbf: failed precondition")
	ErrDataLoss           = errors.New("plbf: data loss")
	ErrUnimplemented      = errors.New("plbf: unimplemented")
)

// New returns an error whose text is only the formatted message, and which matches kind under
// [errors.Is]. The format may wrap other errors with %w.
func New(kind error, format string, args ...any) error {
	return &kindError{kind: kind, err: fmt.Errorf(format, args...)}
}

type kindError struct {
	kind error
	err  error
}

func (e *kindError) Error() string   { return e.err.Error() }
func (e *kindError) Unwrap() []error { return []error{e.kind, e.err} }
