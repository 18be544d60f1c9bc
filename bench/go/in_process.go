package main

import (
	"context"
	"fmt"
	"runtime"

	"github.com/bits-and-blooms/bloom/v3"

	"plbf.example/plbf"
)

func compareInProcess(ctx context.Context, d *daemon, set dataSet) error {
	var sides []side
	var sizes []uint64 // In bytes.

	classic := bloom.NewWithEstimates(uint(len(set.keys)), fpr)
	for _, key := range set.keys {
		classic.AddString(key)
	}
	sides = append(sides, side{"bits-and-blooms/bloom", func(key string) (bool, error) { return classic.TestString(key), nil }})
	sizes = append(sizes, uint64(classic.Cap()/8))

	file, err := d.export(ctx, bytesFilter)
	if err != nil {
		return err
	}
	info, err := d.client.Info(ctx, bytesFilter)
	if err != nil {
		return err
	}
	sides = append(sides, side{"`local.Filter`", func(key string) (bool, error) { return file.Contains(key) }})
	sizes = append(sizes, info.SizeBytes)

	for _, w := range []struct {
		name, filter string
		sampling     int
	}{
		{"`Watcher`", bytesFilter, 0},
		{"`Watcher`, sampling 200 keys per second", bytesFilter, 200},
		{"`Watcher`, key type `domain`", domainFilter, 0},
	} {
		watcher, err := d.client.Watch(ctx, w.filter, plbf.WithSampling(w.sampling))
		if err != nil {
			return err
		}
		defer watcher.Close()
		info, err := d.client.Info(ctx, w.filter)
		if err != nil {
			return err
		}
		sides = append(sides, side{w.name, func(key string) (bool, error) { return watcher.Contains(key) }})
		sizes = append(sizes, info.SizeBytes)
	}

	one, err := mediansOfFive(sides, set.unseen, 1)
	if err != nil {
		return err
	}
	many, err := mediansOfFive(sides, set.unseen, manyGoroutines)
	if err != nil {
		return err
	}
	cores := min(runtime.GOMAXPROCS(0), manyGoroutines)
	fmt.Printf("One key at a time in this process, in ns of one core. The %d goroutines share %d cores.\n\n", manyGoroutines, cores)
	fmt.Printf("| | 1 goroutine | %d goroutines | Allocations per key | Bits per key | Share of maybe |\n|---|---|---|---|---|---|\n", manyGoroutines)
	for i, s := range sides {
		rate, err := hitRate(s, set.unseen)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %.0f | %.0f | %.4f | %.2f | %.4f |\n", s.name,
			1e9/one[i].keysPerSecond, 1e9*float64(cores)/many[i].keysPerSecond,
			one[i].allocationsPerKey, 8*float64(sizes[i])/float64(len(set.keys)), rate)
	}
	return nil
}
