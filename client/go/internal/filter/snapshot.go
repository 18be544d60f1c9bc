package filter

import (
	"plbf.example/plbf/internal/backup"
	"plbf.example/plbf/internal/frame"
	"plbf.example/plbf/internal/keys"
)

// SnapshotFrame is the frame that [Read] reads.
var SnapshotFrame = frame.Kind{Magic: "PLBF", Name: "snapshot", MaxVersion: 1}

// The kinds of a snapshot's parts.
const (
	partSummary = 1 + iota
	partModel
	partRegions
	partStrays
	partRules
	partKeyType
	partLevels
)

const (
	hashXXH3 = 1
	maxName  = 32 // The longest text in the part for the key type.
)

// Scoring says where a key's score comes from.
type Scoring uint8

// The values are those of the format.
const (
	ScoringNone Scoring = iota
	ScoringCaller
	ScoringBuiltIn
)

// Summary describes a snapshot.
type Summary struct {
	Keys        uint64
	ExpectedFPR float64
	Scoring     Scoring
	KeyType     keys.Type
	ModelID     string
}

// snapshot is the immutable part of a filter. Its backups point into the frame that was read.
type snapshot struct {
	Summary
	model   *model // Nil unless the scoring is built in.
	regions regions
	strays  backup.Filter // Nil if there are none.
	levels  *levelFilters // Nil unless the key type has levels.
}

func (s *snapshot) decode(d *frame.Decoder) error {
	var last uint8
	for d.Len() > 0 {
		part := d.U8()
		if part <= last || last == 0 && part != partSummary {
			d.Damaged("part %d is out of order", part)
			break
		}
		last = part
		switch part {
		case partSummary:
			s.decodeSummary(d)
		case partModel:
			s.model = decodeModel(d)
		case partRegions:
			s.regions = decodeRegions(d, s.Keys)
		case partStrays:
			s.strays = decodeCountedBackup(d, len(s.regions.backups), s.Keys)
		case partRules:
			s.decodeRules(d)
		case partKeyType:
			s.decodeKeyType(d)
		case partLevels:
			s.levels = decodeLevelFilters(d)
		default:
			d.Unknown("part %d", part)
		}
	}
	s.checkParts(d)
	return d.Err()
}

// checkParts checks that the parts agree with each other.
func (s *snapshot) checkParts(d *frame.Decoder) {
	switch segments := len(s.regions.ofSegment); {
	case segments == 0:
		d.Damaged("it has no regions")
	case (s.model != nil) != (s.Scoring == ScoringBuiltIn):
		d.Damaged("the model does not go with the scoring")
	case s.model != nil && s.model.segments != segments:
		d.Damaged("the model has %d segments, and the regions have %d", s.model.segments, segments)
	case s.Scoring == ScoringNone && len(s.regions.backups) > 1:
		d.Damaged("it has several regions but no scoring")
	case (s.levels != nil) != s.KeyType.HasLevels():
		d.Damaged("the levels do not go with the key type %s", s.KeyType)
	case s.levels != nil && s.Scoring == ScoringCaller:
		d.Damaged("the caller's scores do not go with the key type %s", s.KeyType)
	}
}

func (s *snapshot) decodeSummary(d *frame.Decoder) {
	if hash, seed := d.U8(), d.Var(); hash != hashXXH3 || seed != 0 {
		d.Unknown("hash function %d with seed %d", hash, seed)
	}
	s.Keys = d.U64()
	s.ExpectedFPR = d.Fraction("the expected rate")
	s.Scoring = Scoring(d.VarIn("the scoring", 0, uint64(ScoringBuiltIn)))
	d.Fraction("the score tolerance") // It matters only to a build.
}

func (s *snapshot) decodeRules(d *frame.Decoder) {
	if d.VarIn("the flag for lower case", 0, 1) == 1 {
		s.KeyType = keys.FoldedBytes
	}
	s.ModelID = string(d.Text("the length of the model id", maxModelID))
	if ValidateModelID(s.ModelID) != nil {
		d.Damaged("the model id is not printable ASCII")
	}
}

func (s *snapshot) decodeKeyType(d *frame.Decoder) {
	name := string(d.Text("the length of the key type's name", maxName))
	unicodeVersion := string(d.Text("the length of the Unicode version", maxName))
	keyType, ok := keys.TypeNamed(name, unicodeVersion)
	switch {
	case !ok:
		d.Unknown("key type %q with Unicode version %q", name, unicodeVersion)
	case keyType == keys.Bytes:
		d.Damaged("it names the key type bytes, which has no part")
	case s.KeyType == keys.FoldedBytes:
		d.Damaged("lower case does not go with the key type %s", keyType)
	}
	s.KeyType = keyType
}

// mayContain answers one lookup, whose canonical form has the hash h.
func (s *snapshot) mayContain(form []byte, h Hash, score float64) bool {
	// The level's filter comes first because it is cheaper than the model.
	if s.levels != nil && !s.levels.mayContain(h) {
		return false
	}
	segment := 0
	switch s.Scoring {
	case ScoringBuiltIn:
		segment = s.model.segment(form)
	case ScoringCaller:
		segment = s.regions.segmentOf(score)
	}
	if !s.regions.mayContain(segment, h) && (s.strays == nil || !s.strays.MayContain(h.High, h.Low)) {
		return false
	}
	return s.levels == nil || !s.levels.isKnownNonKey(h)
}
