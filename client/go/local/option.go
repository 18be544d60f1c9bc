package local

// An Option modifies a query. If an option is repeated, the last one counts. The zero Option has
// no effect.
type Option struct {
	kind    optionKind
	scores  []float64
	modelID string
}

type optionKind uint8

const (
	scoresOption optionKind = 1 + iota
	modelIDOption
	exactOption
)

// WithScores gives one score from 0 to 1 for each key. A filter that was built with the caller's
// scores needs them, unless the query is [Exact]. Other filters ignore them.
func WithScores(scores ...float64) Option {
	return Option{kind: scoresOption, scores: scores}
}

// WithModelID names the model behind the scores. If the filter was built with another, the scores are
// ignored, and the keys are looked up as for [Exact].
func WithModelID(id string) Option {
	return Option{kind: modelIDOption, modelID: id}
}

// Exact checks each hit against the keys' 128-bit hashes, so that true means that the key is
// listed. The file must have been exported with --with-records. The first exact query reads all
// records once to check them. After that, each hit reads 6 KiB.
func Exact() Option {
	return Option{kind: exactOption}
}

// settings is the result of a query's options.
type settings struct {
	scores  []float64
	modelID string
	exact   bool
}

func collect(opts []Option) (s settings) {
	for i := range opts {
		switch o := &opts[i]; o.kind {
		case scoresOption:
			s.scores = o.scores
		case modelIDOption:
			s.modelID = o.modelID
		case exactOption:
			s.exact = true
		}
	}
	return s
}
