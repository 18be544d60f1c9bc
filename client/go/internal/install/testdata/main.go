// This program does the main job with an installed copy of the module. Its argument is the daemon's
// address.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"slices"

	"plbf.example/plbf"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	ctx, client := context.Background(), must(plbf.NewClient(os.Args[1]))
	defer client.Close()
	keys := plbf.Keys(slices.Values([]string{"bad.example"}))
	must(client.Build(ctx, "blocklist", keys, &plbf.BuildOptions{KeyType: plbf.KeyTypeDomain}))
	watcher := must(client.Watch(ctx, "blocklist"))
	answers := must(client.Query(ctx, "blocklist", []string{"bad.example", "good.example"}, plbf.Exact()))
	fmt.Println(answers.Maybe, must(watcher.Confirm(ctx, "www.bad.example")))
}
