package plbftest

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// ErrNoDaemon means that the daemon has not been built, and that PLBF_BUILD_DIR is not set.
var ErrNoDaemon = errors.New("plbfd has not been built; build it, or set PLBF_BUILD_DIR")

// RequireProgram returns the program's path, or skips the test.
func RequireProgram(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	t.Skipf("%s is not installed", name)
	return ""
}

func daemonPath() (string, error) {
	if folder := os.Getenv("PLBF_BUILD_DIR"); folder != "" {
		return filepath.Join(folder, "bin/plbfd"), nil
	}
	goMod, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", err
	}
	path := filepath.Join(filepath.Dir(string(goMod)), "../../build/bin/plbfd")
	if _, err := os.Stat(path); err != nil {
		return "", ErrNoDaemon
	}
	return path, nil
}

// RunDaemon starts plbfd outside a test. The caller must kill it.
func RunDaemon(dataDir, address string, flags ...string) (*Process, error) {
	path, err := daemonPath()
	if err != nil {
		return nil, err
	}
	args := []string{"--data-dir", dataDir, "--listen", address, "--metrics-listen", "127.0.0.1:0", "--build-priority", "normal"}
	return start(regexp.MustCompile(`listening on (\S+),`), path, append(args, flags...)...)
}

// A Daemon is a plbfd that ends with its test.
type Daemon struct {
	*Process
	t       testing.TB
	dataDir string
	flags   []string
}

// StartDaemon starts plbfd on a free port, or skips the test if it has not been built.
func StartDaemon(t testing.TB, flags ...string) *Daemon {
	t.Helper()
	d := &Daemon{t: t, dataDir: filepath.Join(t.TempDir(), "data"), flags: flags}
	var err error
	switch d.Process, err = RunDaemon(d.dataDir, "127.0.0.1:0", flags...); {
	case errors.Is(err, ErrNoDaemon):
		t.Skip(err)
	case err != nil && strings.Contains(err.Error(), "built without NATS"):
		t.Skip("plbfd was built without NATS")
	case err != nil:
		t.Fatal(err)
	}
	t.Cleanup(func() {
		d.Kill()
		if t.Failed() {
			t.Logf("the log of %s:\n%s", d.Address, d.Log())
		}
	})
	return d
}

// Restart kills the daemon if it is running, and starts it with the same folder and address.
func (d *Daemon) Restart() {
	d.t.Helper()
	d.Kill()
	// Another test's connection may have taken the port for a moment.
	WaitUntil(d.t, "the port is free", func() bool {
		process, err := RunDaemon(d.dataDir, d.Address, d.flags...)
		if err == nil {
			d.Process = process
		} else if !strings.Contains(err.Error(), "cannot listen") {
			d.t.Fatal(err)
		}
		return err == nil
	})
}

// StartCluster starts a NATS server and the replicas.
func StartCluster(t testing.TB, size int) (nats *Process, replicas []*Daemon) {
	t.Helper()
	nats, err := start(regexp.MustCompile(`client connections on (\S+)\n`), RequireProgram(t, "nats-server"),
		"-js", "-sd", t.TempDir(), "-a", "127.0.0.1", "-p", "-1")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(nats.Kill)
	for range size {
		replicas = append(replicas, StartDaemon(t, "--nats", nats.Address, "--nats-replicas", "1"))
	}
	return nats, replicas
}
