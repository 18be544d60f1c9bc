package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"

	"github.com/redis/go-redis/v9"

	"plbf.example/plbf"
)

func compareOverLoopback(ctx context.Context, client *plbf.Client, redisAddress string, set dataSet) error {
	// With the default pool, most of the goroutines would wait for a connection.
	rdb := redis.NewClient(&redis.Options{Addr: redisAddress, PoolSize: manyGoroutines})
	defer rdb.Close()
	name := "plbf-bench-" + rand.Text()
	defer rdb.Del(ctx, name)
	if err := fillRedisBloom(ctx, rdb, name, set.keys); err != nil {
		return fmt.Errorf("RedisBloom at %s: %w", redisAddress, err)
	}
	// This experimental mode of go-redis batches concurrent commands, as Client.Contains does.
	pipeliner, err := rdb.AutoPipeline()
	if err != nil {
		return err
	}

	sides := []side{
		{"go-redis, `BF.EXISTS`", func(key string) (bool, error) { return rdb.BFExists(ctx, name, key).Result() }},
		{"go-redis, `BF.EXISTS` with `AutoPipeline`", func(key string) (bool, error) { return pipeliner.BFExists(ctx, name, key).Result() }},
		{"`Client.Query`", func(key string) (bool, error) {
			answers, err := client.Query(ctx, bytesFilter, []string{key})
			return err == nil && answers.Maybe[0], err
		}},
		{"`Client.Contains`", func(key string) (bool, error) { return client.Contains(ctx, bytesFilter, key) }},
	}
	one, err := mediansOfFive(sides, set.unseen, 1)
	if err != nil {
		return err
	}
	many, err := mediansOfFive(sides, set.unseen, manyGoroutines)
	if err != nil {
		return err
	}
	fmt.Printf("\nOne key at a time over loopback, in keys per second.\n\n| | 1 goroutine | %d goroutines |\n|---|---|---|\n", manyGoroutines)
	for i, s := range sides {
		fmt.Printf("| %s | %.0f (%.2f×) | %.0f (%.2f×) |\n", s.name,
			one[i].keysPerSecond, one[i].keysPerSecond/one[0].keysPerSecond,
			many[i].keysPerSecond, many[i].keysPerSecond/many[0].keysPerSecond)
	}
	return nil
}

func fillRedisBloom(ctx context.Context, rdb *redis.Client, name string, keys []string) error {
	// A filter that cannot grow spends no bits on growing.
	if err := rdb.BFReserveNonScaling(ctx, name, fpr, int64(len(keys))).Err(); err != nil {
		return err
	}
	for batch := range slices.Chunk(keys, 1000) {
		elements := make([]any, len(batch))
		for i, key := range batch {
			elements[i] = key
		}
		if err := rdb.BFMAdd(ctx, name, elements...).Err(); err != nil {
			return err
		}
	}
	return nil
}
