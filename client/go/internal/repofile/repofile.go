// Package repofile gives tests the files of the repository that are outside the Go module.
package repofile

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

// Path returns the path of a file or folder, given its name from the root of the repository.
//
// A module that was downloaded has no such files, so the test is then skipped. It fails instead if
// PLBF_BUILD_DIR is set, so that the project's own runs cannot skip it unnoticed.
func Path(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(moduleRoot(t), "..", "..", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("PLBF_BUILD_DIR") != "" {
			t.Fatal(err)
		}
		t.Skipf("this test needs %s from the repository", name)
	}
	return path
}

// Glob returns the contents of the files that match a pattern, which may be none. It suits the
// seeds of a fuzz target, which can run without them.
func Glob(t testing.TB, pattern string) [][]byte {
	t.Helper()
	root := os.DirFS(filepath.Join(moduleRoot(t), "..", ".."))
	names, err := fs.Glob(root, pattern)
	if err != nil {
		t.Fatal(err)
	}
	var contents [][]byte
	for _, name := range names {
		contents = append(contents, Read(t, name))
	}
	return contents
}

// Read returns the contents of the file that [Path] finds.
func Read(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func moduleRoot(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("the test does not run inside a module")
	return ""
}
