package local_test

import (
	"os"
	"strings"
	"testing"
)

// BenchmarkContains asks an exported filter for the keys in a file, one on each line:
//
//	PLBF_BENCH_FILTER=blocklist.plbf PLBF_BENCH_KEYS=traffic.txt go test -bench Contains -cpu 1,8
//
// Without those variables it uses the small filter of the examples.
func BenchmarkContains(b *testing.B) {
	path, keys := blocklistFile, []string{"www.bad.example", "good.example", "mail.example.org"}
	if file := os.Getenv("PLBF_BENCH_FILTER"); file != "" {
		data, err := os.ReadFile(os.Getenv("PLBF_BENCH_KEYS"))
		if err != nil {
			b.Fatal(err)
		}
		path, keys = file, strings.Split(strings.TrimSpace(string(data)), "\n")
	}
	f := open(b, path)
	b.ReportAllocs()
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for i := 0; pb.Next(); i++ {
			if i == len(keys) {
				i = 0
			}
			if _, err := f.Contains(keys[i]); err != nil {
				b.Error(err)
				return
			}
		}
	})
}
