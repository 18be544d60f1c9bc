package idna

import (
	"os"
	"testing"

	"plbf.example/plbf/internal/repofile"
)

func TestTheTableAndItsLicenceEqualThoseOfTheRepository(t *testing.T) {
	if tableText != string(repofile.Read(t, "third_party/unicode/idna-"+UnicodeVersion+".txt")) {
		t.Error("the table differs; copy it from third_party/unicode")
	}
	licence, err := os.ReadFile("LICENSE.unicode")
	if err != nil {
		t.Fatal(err)
	}
	if string(licence) != string(repofile.Read(t, "third_party/unicode/LICENSE")) {
		t.Error("the licence differs; copy it from third_party/unicode")
	}
}

// The expected values are from Python's codec for Punycode.
func TestPunycodeMatchesAnotherImplementation(t *testing.T) {
	for label, want := range map[string]string{
		"bücher":    "bcher-kva",
		"他们为什么不说中文": "ihqwcrb4cv8a8dqg056pqjye",
		"почемужеонинеговорятпорусски": "b1abfaaepdrnnbgefbadotcwatmq2g4l",
		"3年b組金八先生": "3b-ww4c5e180e575a65lsy2b",
		"xn--ü":    "xn---3ra",
		"a😀ü😀":     "a-eha39859aba",
	} {
		if got := string(AppendPunycode(nil, []rune(label))); got != want {
			t.Errorf("%s gives %s, want %s", label, got, want)
		}
	}
}
