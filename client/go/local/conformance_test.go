package local_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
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
	Malformed []int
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
	if got := spell(answers.Maybe, '0', '1'); got != q.Answers || answers.Malformed != len(q.Malformed) || !slices.Equal(answers.MalformedIndexes, q.Malformed) {
		t.Fatalf("%s: got %s with %d malformed, want %s with %d", q.KeysFile, got, answers.MalformedIndexes, q.Answers, q.Malformed)
	}
	for i, want := range answers.Maybe {
		if q.Scores {
			scores = local.WithScores(batch.Scores[i])
		}
		wantError := ""
		if slices.Contains(q.Malformed, i) {
			want, wantError = false, "INVALID_ARGUMENT"
		}
		if got, err := f.Contains(batch.Keys[i], exact, scores, local.WithModelID(q.ModelID)); got != want || !hasCode(err, wantError) {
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

// readQueries reads a table of keys, whose second column, if any, has their scores.
func readQueries(t *testing.T, path string) (keys []string, scores []float64) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		keys = append(keys, row[0])
		if len(row) == 1 {
			continue
		}
		score, err := strconv.ParseFloat(row[1], 64)
		if err != nil {
			t.Fatal(err)
		}
		scores = append(scores, score)
	}
	return keys, scores
}

func TestFilesOfEveryReleaseAnswerAsTheyDid(t *testing.T) {
	const dir = "tests/data/releases"
	root := repofile.Path(t, dir)
	files, err := fs.Glob(os.DirFS(root), "*/*.plbf")
	if err != nil || len(files) == 0 {
		t.Fatalf("found no files: %v", err)
	}
	for _, file := range files {
		t.Run(file, func(t *testing.T) {
			name := strings.TrimSuffix(file, ".plbf")
			queries := filepath.Join(root, name+".queries.csv")
			if _, err := os.Stat(queries); err != nil {
				queries = filepath.Join(root, filepath.Dir(name), "queries.csv")
			}
			keys, scores := readQueries(t, queries)
			f := open(t, filepath.Join(root, file))
			answers, err := f.Query(keys, local.WithScores(scores...), local.WithModelID(f.Info().ModelID))
			want := strings.TrimSpace(string(repofile.Read(t, dir+"/"+name+".answers")))
			if got := spell(answers.Maybe, 'n', 'm'); got != want || err != nil {
				t.Errorf("got %s, %v, want %s", got, err, want)
			}
		})
	}
}
