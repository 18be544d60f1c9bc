package local_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"testing"

	"plbf.example/plbf/internal/repofile"
	"plbf.example/plbf/local"
)

// conformanceDir has a README.md that describes the types below.
const conformanceDir = "tests/data/conformance/"

type conformanceCase struct {
	Name      string
	File      string
	OpenError string `json:"open_error"`
	Queries   []conformanceQuery
}

type conformanceQuery struct {
	KeysFile  string `json:"keys_file"`
	Scores    bool
	ModelID   string `json:"model_id"`
	Exact     bool
	Error     string
	Answers   string
	Malformed int
}

var errorsByCode = map[string]error{
	"DATA_LOSS":           local.ErrDataLoss,
	"UNIMPLEMENTED":       local.ErrUnimplemented,
	"INVALID_ARGUMENT":    local.ErrInvalidArgument,
	"FAILED_PRECONDITION": local.ErrFailedPrecondition,
}

// readJSON refuses unknown fields, so that a new kind of check cannot be ignored.
func readJSON(t testing.TB, name string, into any) {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(repofile.Read(t, conformanceDir+name)))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		t.Fatalf("%s: %v", name, err)
	}
}

func conformanceCases(t testing.TB) []conformanceCase {
	var file struct{ Cases []conformanceCase }
	readJSON(t, "cases.json", &file)
	if len(file.Cases) == 0 {
		t.Fatal("there are no cases")
	}
	return file.Cases
}

func TestConformanceFilesGiveTheRecordedAnswersAndErrors(t *testing.T) {
	for _, c := range conformanceCases(t) {
		t.Run(c.Name+"/Open", func(t *testing.T) {
			f, err := local.Open(repofile.Path(t, conformanceDir+c.File))
			c.check(t, f, err)
		})
		t.Run(c.Name+"/Parse", func(t *testing.T) {
			data := repofile.Read(t, conformanceDir+c.File)
			f, err := local.Parse(data)
			clear(data) // The filter must not depend on it.
			c.check(t, f, err)
		})
	}
}

func (c conformanceCase) check(t *testing.T, f *local.Filter, err error) {
	if !hasCode(err, c.OpenError) {
		t.Fatalf("opening: got error %v, want %q", err, c.OpenError)
	}
	if err != nil {
		return
	}
	defer f.Close()
	for _, q := range c.Queries {
		q.check(t, f)
	}
}

func hasCode(err error, code string) bool {
	return err == nil && code == "" || err != nil && errors.Is(err, errorsByCode[code])
}

func (q conformanceQuery) check(t *testing.T, f *local.Filter) {
	var batch struct {
		Keys   []string
		Scores []float64
	}
	readJSON(t, q.KeysFile, &batch)
	for i, key := range batch.Keys {
		batch.Keys[i] = fromLatin1(key)
	}
	var exact, scores local.Option
	if q.Exact {
		exact = local.Exact()
	}
	if q.Scores {
		scores = local.WithScores(batch.Scores...)
	}

	answers, err := f.Query(batch.Keys, exact, scores, local.WithModelID(q.ModelID))
	if !hasCode(err, q.Error) {
		t.Fatalf("%s: got error %v, want %q", q.KeysFile, err, q.Error)
	}
	if got := spell(answers.Maybe, '0', '1'); got != q.Answers || answers.Malformed != q.Malformed {
		t.Fatalf("%s: got %s with %d malformed, want %s with %d", q.KeysFile, got, answers.Malformed, q.Answers, q.Malformed)
	}
	for i, want := range answers.Maybe {
		if q.Scores {
			scores = local.WithScores(batch.Scores[i])
		}
		if got, err := f.Contains(batch.Keys[i], exact, scores, local.WithModelID(q.ModelID)); got != want || err != nil {
			t.Fatalf("Contains(%q) = %v, %v, want %v", batch.Keys[i], got, err, want)
		}
	}
}

func fromLatin1(text string) string {
	var b []byte
	for _, r := range text {
		b = append(b, byte(r))
	}
	return string(b)
}

func spell(answers []bool, no, maybe byte) string {
	text := bytes.Repeat([]byte{no}, len(answers))
	for i, answer := range answers {
		if answer {
			text[i] = maybe
		}
	}
	return string(text)
}

func TestFilesOfTheFirstReleaseAnswerAsTheyDid(t *testing.T) {
	const dir = "tests/data/releases/0.1/"
	rows, err := csv.NewReader(bytes.NewReader(repofile.Read(t, dir+"queries.csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var keys []string
	var scores []float64
	for _, row := range rows[1:] {
		score, err := strconv.ParseFloat(row[1], 64)
		if err != nil {
			t.Fatal(err)
		}
		keys, scores = append(keys, row[0]), append(scores, score)
	}
	for _, name := range []string{"plain", "scored", "learned"} {
		t.Run(name, func(t *testing.T) {
			f := open(t, repofile.Path(t, dir+name+".plbf"))
			answers, err := f.Query(keys, local.WithScores(scores...), local.WithModelID(f.Info().ModelID))
			want := strings.TrimSpace(string(repofile.Read(t, dir+name+".answers")))
			if got := spell(answers.Maybe, 'n', 'm'); got != want || err != nil {
				t.Errorf("got %s, %v, want %s", got, err, want)
			}
		})
	}
}
