// Package install tests each way in which docs/go.md gets the module into another project.
package install

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"plbf.example/plbf/internal/plbftest"
	"plbf.example/plbf/internal/repofile"
)

const module = "plbf.example/plbf"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A shell runs commands in one folder, with some more variables.
type shell struct {
	t      *testing.T
	folder string
	env    []string
}

func (s *shell) run(program string, args ...string) string {
	s.t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stderr = s.folder, &stderr
	cmd.Env = append(cmd.Environ(), s.env...)
	output, err := cmd.Output()
	if err != nil {
		s.t.Fatalf("%v: %v\n%s%s", cmd, err, output, &stderr)
	}
	return strings.TrimSpace(string(output))
}

// newProject returns an empty module outside the checkout. It has its own module cache, takes
// dependencies from the usual cache and from the file proxies given, and cannot reach any host.
func newProject(t *testing.T, proxies ...string) *shell {
	checkout := shell{t: t, folder: repofile.Path(t, "client/go")}
	checkout.run("go", "mod", "tidy", "-diff") // This puts everything that tidy needs in the usual cache.
	proxies = append(proxies, "file://"+checkout.run("go", "env", "GOMODCACHE")+"/cache/download")

	refuser := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		t.Errorf("the installation tried to contact %s", r.Host)
		w.WriteHeader(http.StatusForbidden)
	}))
	t.Cleanup(refuser.Close)
	project := &shell{t, t.TempDir(), []string{
		"GOPROXY=" + strings.Join(proxies, ","), "GOSUMDB=off", "GOMODCACHE=" + t.TempDir(), "GOWORK=off",
		"GOFLAGS=-modcacherw -trimpath -buildvcs=false", "GOTOOLCHAIN=local", "CGO_ENABLED=0",
		"HTTP_PROXY=" + refuser.URL, "HTTPS_PROXY=" + refuser.URL, "NO_PROXY=", "no_proxy=", "GIT_ALLOW_PROTOCOL=file",
	}}
	check(t, os.CopyFS(project.folder, os.DirFS("testdata")))
	project.run("go", "mod", "init", "service")
	return project
}

func (s *shell) runMainJob(daemon *plbftest.Daemon) {
	s.run("go", "mod", "tidy")
	if got, want := s.run("go", "run", ".", daemon.Address), "[true false] true"; got != want {
		s.t.Errorf("got %q; want %q", got, want)
	}
}

func TestTheModuleWorksFromAClone(t *testing.T) {
	daemon, project := plbftest.StartDaemon(t), newProject(t)
	project.run("go", "mod", "edit", "-replace", module+"="+repofile.Path(t, "client/go"))
	project.runMainJob(daemon)
}

func TestTheModuleWorksFromAGitURL(t *testing.T) {
	git := plbftest.RequireProgram(t, "git")
	daemon, project := plbftest.StartDaemon(t), newProject(t)
	// A new repository has the files as they are now, committed or not.
	isolated := []string{"GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_GLOBAL=" + filepath.Join(t.TempDir(), "gitconfig")}
	repository := shell{t, t.TempDir(), isolated}
	check(t, os.CopyFS(filepath.Join(repository.folder, "client/go"), os.DirFS(repofile.Path(t, "client/go"))))
	repository.run(git, "init")
	repository.run(git, "add", ".")
	repository.run(git, "-c", "user.name=Test", "-c", "user.email=test@plbf.example", "commit", "-m", "Add the module")

	// With GIT_ALLOW_PROTOCOL=file, Go passes an https URL to git only if GOINSECURE allows that.
	project.env = append(append(project.env, isolated...), "GOPRIVATE=plbf.example", "GOINSECURE=plbf.example")
	project.run(git, "config", "--global", "url.file://"+repository.folder+".insteadOf", "https://plbf.example/plbf")
	project.run("go", "mod", "edit", "-replace", module+"=plbf.example/plbf.git/client/go@HEAD")
	project.runMainJob(daemon)
}

func TestTheModuleWorksFromItsZipInAProxy(t *testing.T) {
	const version = "v0.1.0"
	daemon, source, proxy := plbftest.StartDaemon(t), repofile.Path(t, "client/go"), t.TempDir()
	var archive bytes.Buffer
	writer := zip.NewWriter(&archive)
	check(t, fs.WalkDir(os.DirFS(source), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(source, path))
		check(t, err)
		file, err := writer.Create(module + "@" + version + "/" + path)
		check(t, err)
		_, err = file.Write(data)
		return err
	}))
	check(t, writer.Close())
	goMod, err := os.ReadFile(filepath.Join(source, "go.mod"))
	check(t, err)
	folder := filepath.Join(proxy, module, "@v")
	check(t, os.MkdirAll(folder, 0o700))
	for name, data := range map[string][]byte{
		"list":            []byte(version + "\n"),
		version + ".info": []byte(`{"Version": "` + version + `"}`),
		version + ".mod":  goMod,
		version + ".zip":  archive.Bytes(),
	} {
		check(t, os.WriteFile(filepath.Join(folder, name), data, 0o600))
	}

	project := newProject(t, "file://"+proxy)
	project.run("go", "get", module+"@"+version)
	project.runMainJob(daemon)
}
