// Package filter answers queries from a snapshot and the changes made since. The format and the
// rules are those of docs/snapshot-format.md.
package filter

import (
	"io"
	"strconv"

	"plbf.example/plbf/internal/errs"
	"plbf.example/plbf/internal/keys"
)

// Filter is a snapshot and its pending changes. Any number of goroutines may query it, also while
// one calls Apply. A query takes no lock and writes no shared memory.
type Filter struct {
	snapshot snapshot
	changes  changes
}

// Read reads one snapshot frame of exactly size bytes, and nothing beyond it. Memory is allocated
// as the data arrives, so size need not be trusted. It fails with DataLoss if the snapshot is
// damaged or cut short, and with Unimplemented if a newer release wrote it. It wraps r's errors.
func Read(r io.Reader, size uint64) (*Filter, error) {
	d, err := SnapshotFrame.Read(r, size)
	if err != nil {
		return nil, err
	}
	f := &Filter{}
	if err := f.snapshot.decode(d); err != nil {
		return nil, err
	}
	return f, nil
}

// Summary describes the snapshot.
func (f *Filter) Summary() Summary {
	return f.snapshot.Summary
}

// Apply adds or removes entries. A hash's last change wins, and a query sees every change that was
// applied before it began. Calls must not overlap.
func (f *Filter) Apply(remove bool, hashes []Hash) {
	if remove {
		f.changes.apply(removed, hashes)
	} else {
		f.changes.apply(added, hashes)
	}
}

// EntryHash returns the hash of the entry that key names.
func (f *Filter) EntryHash(key []byte) Hash {
	keyType := f.snapshot.KeyType
	form, _ := keyType.Canonical(nil, key)
	if !keyType.HasLevels() || len(form) == 0 {
		return hashOf(form)
	}
	lookups := keys.Lookups{Type: keyType, Form: form}
	return hashOf(form).withLevel(lookups.Levels().Last())
}

// CheckModel returns the error that any query with this model id would get. Ask checks the same,
// so only an empty batch needs it.
func (f *Filter) CheckModel(modelID string) error {
	if err := ValidateModelID(modelID); err != nil {
		return err
	}
	return f.matchModel(modelID)
}

// IsOtherModel reports whether a caller that names this model may have other scores than the filter.
func (f *Filter) IsOtherModel(modelID string) bool {
	return modelID != f.snapshot.ModelID && (f.snapshot.ModelID != "" || f.snapshot.Scoring == ScoringCaller)
}

// CheckSomeKeyIsWellFormed fails if all of a query's keys are malformed, so that a caller with the
// wrong kind of key does not get "no" for everything.
func (f *Filter) CheckSomeKeyIsWellFormed(keys []string, malformed int) error {
	if malformed == 0 || malformed < len(keys) {
		return nil
	}
	return f.malformedError(keys[0], malformed)
}

func (f *Filter) malformedError(first string, count int) error {
	quoted := strconv.Quote(first[:min(len(first), 80)]) // This copy keeps the caller's key off the heap.
	if count == 1 {
		return errs.New(errs.ErrInvalidArgument, "the key %s is not of the key type %v", quoted, f.snapshot.KeyType)
	}
	return errs.New(errs.ErrInvalidArgument, "none of the keys is of the key type %v; the first is %s", f.snapshot.KeyType, quoted)
}

func (f *Filter) matchModel(modelID string) error {
	if !f.IsOtherModel(modelID) {
		return nil
	}
	want := f.snapshot.ModelID
	got, built := "missing", "without one"
	if modelID != "" {
		got = strconv.Quote(modelID) // This copy keeps the caller's strings off the heap.
	}
	if want != "" {
		built = "with " + strconv.Quote(want)
	}
	return errs.New(errs.ErrFailedPrecondition,
		"the model id is %s, but the filter was built %s; only its records could answer without that model's scores", got, built)
}
