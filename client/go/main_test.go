package plbf_test

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"plbf.example/plbf"
	"plbf.example/plbf/internal/plbftest"
)

// TestMain starts the daemon that the examples use.
func TestMain(m *testing.M) {
	flag.Parse()
	folder, err := os.MkdirTemp("", "plbf-examples")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(folder)
	switch daemon, err := plbftest.RunDaemon(folder, "127.0.0.1:0"); {
	case errors.Is(err, plbftest.ErrNoDaemon):
		flag.Set("test.skip", "^Example") // An example cannot skip itself.
	case err != nil:
		log.Fatal(err)
	default:
		defer daemon.Kill()
		os.Setenv("PLBF_SERVER", daemon.Address)
	}
	m.Run()
}

// must panics, so that it can wrap a call with two results.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// errOf returns the second result of a call.
func errOf[T any](_ T, err error) error { return err }

func connect(t testing.TB, addresses string, opts ...plbf.ClientOption) *plbf.Client {
	client := must(plbf.NewClient(addresses, opts...))
	t.Cleanup(func() { client.Close() })
	return client
}

// dial is for the calls that the client does not wrap.
func dial(t testing.TB, address string) *grpc.ClientConn {
	conn := must(grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials())))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func source(keys ...string) plbf.Source { return plbf.Keys(slices.Values(keys)) }

// build makes the filter "a", at a rate so low that tests can take its answers as exact.
func build(t testing.TB, client *plbf.Client, keys ...string) plbf.FilterInfo {
	return must(client.Build(t.Context(), "a", source(keys...), &plbf.BuildOptions{FPR: 1e-9})).Filter
}

func numbered(format string, count int) []string {
	keys := make([]string, count)
	for i := range keys {
		keys[i] = fmt.Sprintf(format, i)
	}
	return keys
}

func wantError(t testing.TB, err, kind error, code codes.Code, text string) {
	t.Helper()
	if !errors.Is(err, kind) || status.Code(err) != code || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v with code %v; want %q with code %v and the text %q", err, status.Code(err), kind, code, text)
	}
}

func wantAnswers(t testing.TB, answers plbf.Answers, want ...bool) {
	t.Helper()
	if !slices.Equal(answers.Maybe, want) {
		t.Errorf("got the answers %v; want %v", answers.Maybe, want)
	}
}
