package plbf

import (
	"google.golang.org/protobuf/proto"

	"plbf.example/plbf/plbfpb"
)

// BuildOptions are the options of [Client.Build]. Every field may be left out, and then keeps the value
// that the filter has.
type BuildOptions struct {
	// Sources replaces each source that it names. A filter has at most 64 sources besides "added".
	Sources map[string]Source
	// DropSources removes sources. "added" stands for the keys that were added before the upload.
	DropSources []string
	// IfAbsent makes the build succeed without a change if the filter exists. It needs only the role write.
	IfAbsent bool
	// Reset forgets the filter's options, its model and its stored traffic. The sources stay.
	Reset bool
	// NonKeys is a sample of the traffic that should get "no". With it the filter is learned, and
	// usually much smaller.
	NonKeys Source

	// FPR asks for the smallest filter with this false-positive rate, and Bytes for the lowest rate in
	// this size. Set at most one of them. The default is an FPR of 0.01.
	FPR   float64
	Bytes uint64
	// MaxRegionFPR limits the rate of every region, and so the rate on any traffic. The default is 1.
	MaxRegionFPR float64

	// KeyType and IgnoreCase are fixed when the filter is created. The default type is that of the
	// existing filter, or KeyTypeBytes. Domains, URLs and IP addresses cannot have scores.
	KeyType    KeyType
	IgnoreCase bool // ASCII letters match in either case.

	// ModelID names the model that gave the scores. Queries and adds must then name it too, so that
	// scores from another model cause an error and never a wrong "no".
	ModelID string
	// ScoreTolerance is how far a query's score may be from the score that its key was built with. The
	// default is 1e-6.
	ScoreTolerance float64

	// Minimum guards each source against a build that has lost keys. The default is 50%. Nil keeps the
	// filter's minimum, and a pointer to a zero value clears it.
	Minimum *Minimum
	// AcceptShrink says that this version is meant to be smaller, so Minimum.Percent does not apply.
	AcceptShrink bool

	// DisableReplan stops the daemon from planning this version again when live traffic misses its rate.
	DisableReplan bool
	// LearnFromTraffic makes the daemon keep a bounded sample of the queried non-keys on its disk, and
	// train on the sample that it has so far. That lasts until ForgetTraffic or Reset.
	LearnFromTraffic bool
	ForgetTraffic    bool
}

// A Minimum makes a build with fewer distinct keys fail with [ErrFailedPrecondition].
type Minimum struct {
	Keys    uint64
	Percent float64 // Of the source's keys in the serving version.
}

func (o *BuildOptions) toProto() (*plbfpb.BuildOptions, error) {
	if err := validateModelID(o.ModelID); err != nil {
		return nil, err
	}
	keyType, err := o.KeyType.toProto()
	if err != nil {
		return nil, err
	}
	options := &plbfpb.BuildOptions{
		Plan:             &plbfpb.PlanOptions{MaxRegionFpr: unlessZero(o.MaxRegionFPR)},
		KeyType:          keyType,
		IgnoreCase:       o.IgnoreCase,
		ModelId:          o.ModelID,
		ScoreTolerance:   unlessZero(o.ScoreTolerance),
		Shrink:           &plbfpb.ShrinkOptions{AcceptShrink: o.AcceptShrink},
		LearnFromTraffic: o.LearnFromTraffic,
		ForgetTraffic:    o.ForgetTraffic,
		IfAbsent:         o.IfAbsent,
		Reset_:           o.Reset,
	}
	for _, name := range o.DropSources {
		options.DropSources = append(options.DropSources, sanitizeName(name))
	}
	switch {
	case o.FPR != 0 && o.Bytes != 0:
		return nil, invalidArgument("FPR and Bytes are both set; give only one of them")
	case o.FPR != 0:
		options.Plan.Target = &plbfpb.PlanOptions_Fpr{Fpr: o.FPR}
	case o.Bytes != 0:
		options.Plan.Target = &plbfpb.PlanOptions_Bytes{Bytes: o.Bytes}
	}
	if o.Minimum != nil {
		options.Shrink.MinKeys = proto.Uint64(o.Minimum.Keys)
		options.Shrink.MinKeysPercent = proto.Float64(o.Minimum.Percent)
	}
	if o.DisableReplan {
		options.Replan = plbfpb.Replan_REPLAN_OFF
	}

	return options, nil
}

func unlessZero(value float64) *float64 {
	if value == 0 {
		return nil
	}
	return &value
}
