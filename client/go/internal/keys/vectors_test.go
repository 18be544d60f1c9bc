package keys

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/zeebo/xxh3"

	"plbf.example/plbf/internal/idna"
	"plbf.example/plbf/internal/repofile"
)

type vector struct {
	Type, Key, Text, Hash string
	KeyHex                string `json:"key_hex"`
	CanonicalHex          string `json:"canonical_hex"`
	InQuery               string `json:"in_query"`
	Malformed             bool
	Lookups               []string
}

var typesByName = map[string]Type{"domain": Domain, "url": URL, "ip": IP, "hex": Hex}

func readVectors(t testing.TB) []vector {
	var file struct {
		UnicodeVersion string `json:"unicode_version"`
		Vectors        []vector
	}
	if err := json.Unmarshal(repofile.Read(t, "tests/data/key-types.json"), &file); err != nil {
		t.Fatal(err)
	}
	if file.UnicodeVersion != idna.UnicodeVersion || len(file.Vectors) == 0 {
		t.Fatalf("there are %d vectors for Unicode %q", len(file.Vectors), file.UnicodeVersion)
	}
	for i, v := range file.Vectors {
		key, err := hex.DecodeString(v.KeyHex)
		if err != nil {
			t.Fatal(err)
		}
		file.Vectors[i].Key += string(key)
	}
	return file.Vectors
}

// allLookups returns the lookups of a form, the most specific first.
func allLookups(typ Type, form []byte) []string {
	if len(form) == 0 {
		return nil
	}
	if !typ.HasLevels() {
		return []string{string(form)}
	}
	var all []string
	lookups := Lookups{Type: typ, Form: form}
	for level := range lookups.Levels().All {
		all = append(all, string(lookups.At(level)))
	}
	slices.Reverse(all)
	return all
}

func TestKeysMatchTheSharedVectors(t *testing.T) {
	for i, v := range readVectors(t) {
		t.Run(fmt.Sprint(v.Type, i), func(t *testing.T) {
			typ := typesByName[v.Type]
			// The vectors give text, while the forms of addresses and digests are binary.
			formOf := func(text string) string {
				if typ == IP || typ == Hex {
					form, _ := typ.Canonical(nil, []byte(text))
					return string(form)
				}
				return strings.TrimPrefix(text, "http://")
			}
			form, ok := typ.Canonical(nil, []byte(v.Key))
			if ok == v.Malformed || ok && string(form) != formOf(v.Text) {
				t.Fatalf("%q gives %q, %v, want %q, %v", v.Key, form, ok, v.Text, !v.Malformed)
			}
			if got := hex.EncodeToString(form); v.CanonicalHex != "" && got != v.CanonicalHex {
				t.Errorf("%q has the form %s, want %s", v.Key, got, v.CanonicalHex)
			}
			if found, ok := typ.CanonicalQuery(nil, []byte(v.Key)); v.Malformed && (ok != (v.InQuery != "") || ok && string(found) != formOf(v.InQuery)) {
				t.Errorf("the query %q gives %q, %v, want %q", v.Key, found, ok, v.InQuery)
			}
			if v.Hash != "" {
				sum := xxh3.Hash128(form)
				if typ.HasLevels() {
					lookups := Lookups{Type: typ, Form: form}
					sum.Hi = sum.Hi&^0xff | uint64(lookups.Levels().Last())
				}
				if got := fmt.Sprintf("%016x%016x", sum.Hi, sum.Lo); got != v.Hash {
					t.Errorf("%q has the hash %s, want %s", v.Key, got, v.Hash)
				}
			}
			if v.Lookups != nil {
				var want []string
				for _, text := range v.Lookups {
					want = append(want, formOf(text))
				}
				if got := allLookups(typ, form); !slices.Equal(got, want) {
					t.Errorf("%q has the lookups %q, want %q", v.Key, got, want)
				}
			}
		})
	}
}
