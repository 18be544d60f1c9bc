package local

import "plbf.example/plbf/internal/errs"

// The kinds of error, to be tested with [errors.Is]. They are the same values as in the package
// plbf.example/plbf. An error of the file system is wrapped, so a missing file matches
// [io/fs.ErrNotExist].
var (
	// ErrDataLoss means that the file is damaged, or is not an exported filter.
	ErrDataLoss = errs.ErrDataLoss
	// ErrUnimplemented means that a newer release wrote the file.
	ErrUnimplemented = errs.ErrUnimplemented
	// ErrInvalidArgument means that a key is too long, that all keys are malformed, or that a score or
	// a model id is not valid. It also means that the filter needs scores and got none.
	ErrInvalidArgument = errs.ErrInvalidArgument
	// ErrFailedPrecondition means that an exact query, or one with another model id, found no
	// records to answer from.
	ErrFailedPrecondition = errs.ErrFailedPrecondition
)
