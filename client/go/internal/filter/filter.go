// Package filter answers queries from a snapshot and its pending changes.
package filter

import (
	"io"

	"plbf.example/plbf/internal/errs"
)

// Filter is a snapshot and the changes made since.
type Filter struct{}

// Read reads one snapshot frame of the given size.
func Read(r io.Reader, size uint64) (*Filter, error) {
	return nil, errs.New(errs.Unimplemented, "snapshots cannot be read yet")
}

// Apply adds or removes entries.
func (f *Filter) Apply(removed bool, hashes []Hash) {}

// CheckModel fails unless the filter accepts queries that name this model.
func (f *Filter) CheckModel(modelID string) error { return errs.Unimplemented }

// Ask answers one query.
func (f *Filter) Ask(allow *Allowlist, q Query) (Answer, error) { return Answer{}, errs.Unimplemented }
