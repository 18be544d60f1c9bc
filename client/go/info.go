package plbf

import (
	"context"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"plbf.example/plbf/internal/pool"
	"plbf.example/plbf/plbfpb"
)

// A KeyType says which spellings are the same key, and which queries an entry covers.
type KeyType string

// The key types, spelled as on the command line.
const (
	KeyTypeBytes  KeyType = "bytes"  // An entry matches only the same bytes.
	KeyTypeDomain KeyType = "domain" // An entry covers its subdomains.
	KeyTypeURL    KeyType = "url"    // A host or a folder covers what is below it.
	KeyTypeIP     KeyType = "ip"     // A network covers the addresses and networks inside it.
	KeyTypeHex    KeyType = "hex"    // A digest matches in either case.
)

const keyTypePrefix = "KEY_TYPE_"

func (t KeyType) toProto() (plbfpb.KeyType, error) {
	value, ok := plbfpb.KeyType_value[keyTypePrefix+strings.ToUpper(string(t))]
	if !ok && t != "" {
		return 0, invalidArgument("the key type is %q; give bytes, domain, url, ip or hex", t)
	}
	return plbfpb.KeyType(value), nil
}

func keyTypeFromProto(t plbfpb.KeyType) KeyType {
	if t == plbfpb.KeyType_KEY_TYPE_UNSPECIFIED {
		return KeyTypeBytes
	}
	return KeyType(strings.ToLower(strings.TrimPrefix(t.String(), keyTypePrefix)))
}

// SourceInfo describes one of the named sets of keys whose union a filter is.
type SourceInfo struct {
	Name      string
	KeyCount  uint64    // Before the pending changes, except for the pending adds of "added".
	BuildTime time.Time // For "added", the time of the latest add.
}

func timeFromProto(t *timestamppb.Timestamp) time.Time {
	if t == nil {
		return time.Time{}
	}
	return t.AsTime()
}

// FilterInfo describes a filter's serving version. [plbfpb.Filter] has further details.
type FilterInfo struct {
	Name    string
	Version uint64 // From 1, and one more with each build or import.
	// Damage is empty, unless the stored version cannot be read. In that case it gives the reason,
	// queries fail with [ErrDataLoss], and the fields below are not set.
	Damage string

	KeyType     KeyType
	IgnoreCase  bool
	NeedsScores bool   // Every query and add must have [WithScores].
	ModelID     string // If it is not empty, every query and add must have [WithModelID].
	HasRecords  bool   // [Exact] queries, compaction and re-planning need the records.

	KeyCount       uint64 // Distinct keys, before the pending changes.
	PendingChanges uint64 // Adds and removals that no compaction has merged yet.
	AllowlistSize  uint64
	SizeBytes      uint64 // Of an export without records.
	Position       Position

	TargetFPR   float64 // Zero if the version was built for a size, or has no records.
	ExpectedFPR float64 // On traffic like the sample of non-keys.
	WorstFPR    float64 // The highest rate that any traffic could meet before a re-plan.
	// MeasuredFPR is the true rate among MeasuredNonKeys recently queried, distinct non-keys. It means
	// nothing while that number is zero. Each replica measures its own traffic.
	MeasuredFPR     float64
	MeasuredNonKeys uint64
	ReplanCount     uint64 // How often this version has been planned again.

	// The warnings are for people, and are empty if all is well.
	RateWarning   string // Why the daemon cannot measure or correct the rate.
	ShrinkWarning string // This version has under half the keys of the one that it replaced.
}

// Sources lists a filter's sources. "added" comes last, if it has keys.
func (c *Client) Sources(ctx context.Context, filter string) ([]SourceInfo, error) {
	response, err := c.getFilter(ctx, filter)
	if err != nil {
		return nil, err
	}
	sources := make([]SourceInfo, len(response.Sources))
	for i, source := range response.Sources {
		sources[i] = SourceInfo{source.Name, source.KeyCount, timeFromProto(source.BuildTime)}
	}
	return sources, nil
}

// Info describes a filter.
func (c *Client) Info(ctx context.Context, filter string) (FilterInfo, error) {
	response, err := c.getFilter(ctx, filter)
	if err != nil {
		return FilterInfo{}, err
	}
	return infoFromProto(response), nil
}

func (c *Client) getFilter(ctx context.Context, filter string) (*plbfpb.Filter, error) {
	response := &plbfpb.Filter{}
	return response, c.pool.Read(ctx, c.pool.Deadline(), pool.Call{
		Method:   plbfpb.AdminService_GetFilter_FullMethodName,
		Request:  &plbfpb.GetFilterRequest{Name: sanitizeName(filter)},
		Response: response,
	})
}

func infoFromProto(f *plbfpb.Filter) FilterInfo {
	return FilterInfo{
		Name:            f.Name,
		Version:         f.Version,
		Damage:          f.Damage,
		KeyType:         keyTypeFromProto(f.KeyType),
		IgnoreCase:      f.IgnoreCase,
		NeedsScores:     f.Scoring == plbfpb.Scoring_SCORING_CALLER,
		ModelID:         f.ModelId,
		HasRecords:      f.HasRecords,
		KeyCount:        f.KeyCount,
		PendingChanges:  f.PendingChanges,
		AllowlistSize:   f.AllowlistSize,
		SizeBytes:       f.SizeBytes,
		Position:        positionFromProto(f.Position),
		TargetFPR:       f.GetTargetFpr(),
		ExpectedFPR:     f.ExpectedFpr,
		WorstFPR:        f.WorstFpr,
		MeasuredFPR:     f.GetMeasuredFpr(),
		MeasuredNonKeys: f.MeasuredNonKeys,
		ReplanCount:     f.ReplanCount,
		RateWarning:     f.RateWarning,
		ShrinkWarning:   f.ShrinkWarning,
	}
}
