// Package plbftest starts the real and the fake servers that tests need.
package plbftest

import (
	"bytes"
	"fmt"
	"os/exec"
	"regexp"
	"sync"
	"testing"
	"time"
)

// patience only ends a broken test.
const patience = 90 * time.Second

// WaitUntil polls a condition.
func WaitUntil(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for limit := time.Now().Add(patience); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(limit) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// A Process is a running server.
type Process struct {
	Address string

	cmd    *exec.Cmd
	log    lockedBuffer
	exited chan struct{}
}

// start returns once the program's log matches ready, whose first group is its address.
func start(ready *regexp.Regexp, program string, args ...string) (*Process, error) {
	p := &Process{cmd: exec.Command(program, args...), exited: make(chan struct{})}
	p.cmd.Stderr = &p.log
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = p.cmd.Wait() // The log says why it ended.
		close(p.exited)
	}()
	limit := time.After(patience)
	for {
		if match := ready.FindStringSubmatch(p.Log()); match != nil {
			p.Address = match[1]
			return p, nil
		}
		select {
		case <-p.exited:
			return nil, fmt.Errorf("%s has ended: %s", program, p.Log())
		case <-limit:
			p.Kill()
			return nil, fmt.Errorf("%s did not start: %s", program, p.Log())
		case <-time.After(5 * time.Millisecond):
		}
	}
}

// Log returns what the process has written to its standard error.
func (p *Process) Log() string { return p.log.String() }

// Kill ends the process as a crash would, and waits for that.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // It fails only if the process has ended already.
	<-p.exited
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
