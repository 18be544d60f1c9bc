package main

import (
	"cmp"
	"errors"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A side is one way to ask about a key.
type side struct {
	name     string
	contains func(key string) (bool, error)
}

type measurement struct {
	keysPerSecond     float64 // Of all goroutines together.
	allocationsPerKey float64
}

// measure asks about the traffic for a second. Each goroutine starts at a different key.
func measure(s side, traffic []string, goroutines int) (measurement, error) {
	var (
		stop          atomic.Bool
		asked         atomic.Int64
		callers       sync.WaitGroup
		before, after runtime.MemStats
	)
	failures := make([]error, goroutines)
	runtime.GC()
	runtime.ReadMemStats(&before)
	began := time.Now()
	time.AfterFunc(time.Second, func() { stop.Store(true) })
	for g := range goroutines {
		callers.Go(func() {
			var count int64
			for next := g * len(traffic) / goroutines; !stop.Load(); count++ {
				if _, err := s.contains(traffic[next]); err != nil {
					failures[g] = err
					return
				}
				if next++; next == len(traffic) {
					next = 0
				}
			}
			asked.Add(count)
		})
	}
	callers.Wait()
	seconds := time.Since(began).Seconds()
	runtime.ReadMemStats(&after)
	keys := float64(asked.Load())
	return measurement{keys / seconds, float64(after.Mallocs-before.Mallocs) / keys}, errors.Join(failures...)
}

// mediansOfFive measures each side five times. The sides take turns, so that all see the same machine.
func mediansOfFive(sides []side, traffic []string, goroutines int) ([]measurement, error) {
	runs := make([][]measurement, len(sides))
	for range 5 {
		for i, s := range sides {
			m, err := measure(s, traffic, goroutines)
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], m)
		}
	}
	medians := make([]measurement, len(sides))
	for i, five := range runs {
		slices.SortFunc(five, func(a, b measurement) int { return cmp.Compare(a.keysPerSecond, b.keysPerSecond) })
		medians[i] = five[2]
	}
	return medians, nil
}

// hitRate returns the share of the keys that get "maybe".
func hitRate(s side, keys []string) (float64, error) {
	hits := 0
	for _, key := range keys {
		maybe, err := s.contains(key)
		if err != nil {
			return 0, err
		}
		if maybe {
			hits++
		}
	}
	return float64(hits) / float64(len(keys)), nil
}
