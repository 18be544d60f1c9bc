package plbf_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"

	"plbf.example/plbf"
)

func Example() {
	ctx := context.Background()
	client, err := plbf.NewClient(os.Getenv("PLBF_SERVER")) // Such as 127.0.0.1:50051.
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	keys := plbf.Keys(slices.Values([]string{"bad.example", "worse.example"}))
	if _, err := client.Build(ctx, "blocklist", keys, &plbf.BuildOptions{KeyType: plbf.KeyTypeDomain}); err != nil {
		log.Fatal(err)
	}
	answers, err := client.Query(ctx, "blocklist", []string{"www.bad.example", "good.example"}, plbf.Exact())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(answers.Maybe)

	_, err = client.Contains(ctx, "no-such-filter", "bad.example")
	fmt.Println(errors.Is(err, plbf.ErrNotFound))
	// Output:
	// [true false]
	// true
}

func ExampleClient_Watch() {
	ctx := context.Background()
	client, err := plbf.NewClient(os.Getenv("PLBF_SERVER"))
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	if _, err := client.Build(ctx, "revoked", plbf.Keys(slices.Values([]string{"token-1"})), nil); err != nil {
		log.Fatal(err)
	}

	watcher, err := client.Watch(ctx, "revoked", plbf.WithSampling(200))
	if err != nil {
		log.Fatal(err)
	}
	defer watcher.Close()

	position, err := client.Add(ctx, "revoked", []string{"token-2"})
	if err != nil {
		log.Fatal(err)
	}
	if err := watcher.WaitFor(ctx, position); err != nil {
		log.Fatal(err)
	}
	fmt.Println(watcher.Contains("token-2"))     // The copy answers.
	fmt.Println(watcher.Confirm(ctx, "token-3")) // The daemon is asked only after a "maybe".
	// Output:
	// true <nil>
	// false <nil>
}

// A source that reads lines passes on its error, so that a broken download builds nothing.
func ExampleSource() {
	client, err := plbf.NewClient(os.Getenv("PLBF_SERVER"))
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	lines := bufio.NewScanner(strings.NewReader("first\nsecond\n"))
	keys := func(yield func(plbf.Entry, error) bool) {
		for lines.Scan() {
			if !yield(plbf.Entry{Key: lines.Text()}, nil) {
				return
			}
		}
		if err := lines.Err(); err != nil {
			yield(plbf.Entry{}, err)
		}
	}
	result, err := client.Build(context.Background(), "lines", keys, &plbf.BuildOptions{Minimum: &plbf.Minimum{Percent: 50}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Filter.KeyCount)
	// Output: 2
}
