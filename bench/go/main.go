// Bench measures the Go packages beside bits-and-blooms/bloom and beside go-redis with RedisBloom. It
// prints Markdown.
//
// Usage:
//
//	go run . DATA_SET_FOLDER PLBF_ADDRESS REDIS_ADDRESS
//
// The folder has keys.txt, non-keys.txt and unseen.txt, with one domain name on each line. The unseen
// non-keys are the traffic. Both servers must be on loopback.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"plbf.example/plbf"
)

const (
	fpr            = 0.01
	manyGoroutines = 50
)

type dataSet struct {
	keys, nonKeys, unseen []string
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 4 {
		log.Print("Usage: go run . DATA_SET_FOLDER PLBF_ADDRESS REDIS_ADDRESS")
		os.Exit(2)
	}
	if err := run(context.Background(), os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, folder, plbfAddress, redisAddress string) error {
	for _, address := range []string{plbfAddress, redisAddress} {
		if !strings.HasPrefix(address, "127.0.0.1:") && !strings.HasPrefix(address, "localhost:") {
			return fmt.Errorf("%s is not 127.0.0.1:PORT or localhost:PORT", address)
		}
	}
	set, err := readDataSet(folder)
	if err != nil {
		return err
	}
	d, err := connect(plbfAddress)
	if err != nil {
		return err
	}
	defer d.close(ctx)
	for name, keyType := range map[string]plbf.KeyType{bytesFilter: plbf.KeyTypeBytes, domainFilter: plbf.KeyTypeDomain} {
		options := &plbf.BuildOptions{NonKeys: plbf.Keys(slices.Values(set.nonKeys)), FPR: fpr, KeyType: keyType}
		if _, err := d.client.Build(ctx, name, plbf.Keys(slices.Values(set.keys)), options); err != nil {
			return err
		}
	}
	if err := compareInProcess(ctx, d, set); err != nil {
		return err
	}
	return compareOverLoopback(ctx, d.client, redisAddress, set)
}

func readDataSet(folder string) (set dataSet, err error) {
	for name, list := range map[string]*[]string{"keys": &set.keys, "non-keys": &set.nonKeys, "unseen": &set.unseen} {
		text, err := os.ReadFile(filepath.Join(folder, name+".txt"))
		if err != nil {
			return set, err
		}
		if *list = strings.Fields(string(text)); len(*list) == 0 {
			return set, fmt.Errorf("%s.txt is empty", name)
		}
	}
	return set, nil
}
