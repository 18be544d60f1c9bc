package filter

import (
	"plbf.example/plbf/internal/errs"
	"plbf.example/plbf/internal/keys"
)

// MaxKeyBytes is the length of the longest key.
const MaxKeyBytes = keys.MaxBytes

const maxModelID = 128

// Query is one key, and what the caller says about it.
type Query struct {
	Key      string
	Score    float64
	HasScore bool
	ModelID  string
}

// Answer is a filter's answer to one Query.
type Answer struct {
	Maybe     bool // False is certain.
	Malformed bool // The key is not of the filter's key type.
}

// Validate returns an InvalidArgument error if no filter would accept q.
func (q *Query) Validate() error {
	if len(q.Key) > MaxKeyBytes {
		return errs.New(errs.ErrInvalidArgument, "the key has %d bytes, and the limit is %d", len(q.Key), MaxKeyBytes)
	}
	// The comparison is written so that it refuses NaN.
	if q.HasScore && !(q.Score >= 0 && q.Score <= 1) {
		return errs.New(errs.ErrInvalidArgument, "the score is %v, and must be from 0 to 1", q.Score)
	}
	return ValidateModelID(q.ModelID)
}

// ValidateModelID returns an InvalidArgument error if no filter can have this model id.
func ValidateModelID(id string) error {
	valid := len(id) <= maxModelID
	for i := 0; valid && i < len(id); i++ {
		valid = id[i] >= ' ' && id[i] <= '~'
	}
	if !valid {
		return errs.New(errs.ErrInvalidArgument, "the model id must be at most %d printable ASCII characters", maxModelID)
	}
	return nil
}
