package plbfpb_test

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"plbf.example/plbf/internal/plbftest"
	"plbf.example/plbf/internal/repofile"
)

// protocVersion matches the comment in which each plugin names protoc's version.
var protocVersion = regexp.MustCompile(`(?m)^//[\s-]+protoc\s.*$`)

func readGenerated(t *testing.T, folder string) map[string]string {
	paths, err := filepath.Glob(filepath.Join(folder, "*.pb.go"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("%s has no generated files: %v", folder, err)
	}
	files := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		files[filepath.Base(path)] = protocVersion.ReplaceAllString(string(text), "")
	}
	return files
}

func TestTheGeneratedCodeIsCurrent(t *testing.T) {
	plbftest.RequireProgram(t, "protoc")
	folder := t.TempDir()
	if output, err := exec.Command(repofile.Path(t, "scripts/update-go-schema"), folder).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	if !maps.Equal(readGenerated(t, "."), readGenerated(t, folder)) {
		t.Error("the .proto files have changed; run scripts/update-go-schema")
	}
}
