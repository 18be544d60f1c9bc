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

const hashXXH3 = 1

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
	hasSummary := false
	for d.Len() > 0 {
		part := d.U8()
		if part != 0 && part <= last {
			d.Damaged("part %d follows part %d", part, last)
			break
		}
		last = part
		switch part {
		case partSummary:
			s.decodeSummary(d)
			hasSummary = true
		case partModel:
			s.model = decodeModel(d)
		case partRegions:
			s.regions = decodeRegions(d)
		case partStrays:
			d.Var() // Their number.
			s.strays = backup.Decode(d)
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
	switch segments := len(s.regions.ofSegment); {
	case !hasSummary || segments == 0:
		d.Damaged("the summary or the regions are missing")
	case (s.model != nil) != (s.Scoring == ScoringBuiltIn):
		d.Damaged("the model does not go with the scoring")
	case s.model != nil && s.model.segments != segments, s.Scoring == ScoringNone && segments != 1:
		d.Damaged("%d segments do not go with the scoring", segments)
	case (s.levels != nil) != s.KeyType.HasLevels():
		d.Damaged("the levels do not go with the key type %s", s.KeyType)
	case s.levels != nil && s.Scoring == ScoringCaller:
		d.Damaged("the caller's scores do not go with the key type %s", s.KeyType)
	}
	return d.Err()
}

func (s *snapshot) decodeSummary(d *frame.Decoder) {
	if hash, seed := d.U8(), d.Var(); hash != hashXXH3 || seed != 0 {
		d.Unknown("hash function %d with seed %d", hash, seed)
	}
	s.Keys = d.U64()
	s.ExpectedFPR = d.F64()
	s.Scoring = Scoring(d.VarIn("the scoring", 0, uint64(ScoringBuiltIn)))
	d.F64() // The score tolerance matters only to a build.
}

func (s *snapshot) decodeRules(d *frame.Decoder) {
	if d.VarIn("the flag for lower case", 0, 1) == 1 {
		s.KeyType = keys.FoldedBytes
	}
	s.ModelID = string(d.Text())
}

func (s *snapshot) decodeKeyType(d *frame.Decoder) {
	name, unicodeVersion := string(d.Text()), string(d.Text())
	keyType, ok := keys.TypeNamed(name, unicodeVersion)
	if !ok {
		d.Unknown("key type %.40q with Unicode version %.40q", name, unicodeVersion)
	} else if s.KeyType == keys.FoldedBytes {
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
