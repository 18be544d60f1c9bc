package local_test

import (
	_ "embed"
	"fmt"
	"log"

	"plbf.example/plbf/local"
)

func Example() {
	blocklist, err := local.Open("testdata/blocklist.plbf")
	if err != nil {
		log.Fatal(err)
	}
	defer blocklist.Close()

	// The filter has the key type domain, so the entry bad.example covers its subdomains.
	for _, host := range []string{"WWW.Bad.example", "good.example"} {
		maybe, err := blocklist.Contains(host)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(host, maybe)
	}
	// Output:
	// WWW.Bad.example true
	// good.example false
}

//go:embed testdata/blocklist.plbf
var embeddedBlocklist []byte

func ExampleParse() {
	// The variable embeddedBlocklist is filled by a go:embed directive.
	blocklist, err := local.Parse(embeddedBlocklist)
	if err != nil {
		log.Fatal(err)
	}
	info := blocklist.Info()
	fmt.Println(info.KeyCount, "keys of the type", info.KeyType)
	// Output: 3 keys of the type domain
}

func ExampleFilter_Query() {
	blocklist, err := local.Open("testdata/blocklist.plbf")
	if err != nil {
		log.Fatal(err)
	}
	defer blocklist.Close()

	// A filter of domains takes the host of a URL. The last key has none, and counts as malformed.
	answers, err := blocklist.Query([]string{"bad.example", "good.example", "https://bad.example/", "bad example"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(answers.Maybe, answers.Malformed)
	// Output: [true false true false] 1
}

func ExampleExact() {
	blocklist, err := local.Open("testdata/blocklist.plbf")
	if err != nil {
		log.Fatal(err)
	}
	defer blocklist.Close()

	listed, err := blocklist.Contains("phish.example.org", local.Exact())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(listed)
	// Output: true
}

func ExampleWithScores() {
	urls, err := local.Open("testdata/scored.plbf")
	if err != nil {
		log.Fatal(err)
	}
	defer urls.Close()

	maybe, err := urls.Contains("https://bad.example/login", local.WithScores(0.93), local.WithModelID("urls-v7"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(maybe)
	// Output: true
}
