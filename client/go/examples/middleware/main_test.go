package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"plbf.example/plbf"
	"plbf.example/plbf/internal/plbftest"
)

func TestHitsAreConfirmedAndFailClosedWithoutTheDaemon(t *testing.T) {
	daemon := plbftest.StartDaemon(t)
	client, err := plbf.NewClient(daemon.Address)
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	keys := plbf.Keys(func(yield func(string) bool) {
		for i := 0; i < 1000 && yield(fmt.Sprintf("bad%d.example", i)); i++ {
		}
	})
	if _, err := client.Build(t.Context(), "blocklist", keys, &plbf.BuildOptions{KeyType: plbf.KeyTypeDomain}); err != nil {
		t.Fatal(err)
	}
	blocklist, err := client.Watch(t.Context(), "blocklist")
	if err != nil {
		t.Fatal(err)
	}
	unlisted := map[bool]string{} // A false positive and a miss.
	for i := 0; len(unlisted) < 2; i++ {
		host := fmt.Sprintf("good%d.example", i)
		maybe, err := blocklist.Contains(host)
		if err != nil {
			t.Fatal(err)
		}
		unlisted[maybe] = host
	}

	handler := refuseListed(blocklist, http.HandlerFunc(redirect))
	want := func(host string, code int) {
		t.Helper()
		response := httptest.NewRecorder()
		handler.ServeHTTP(response, httptest.NewRequest("GET", "/?to=https://"+host+"/page", nil))
		if response.Code != code {
			t.Errorf("%q got %d; want %d", host, response.Code, code)
		}
	}
	want("", http.StatusBadRequest)
	want("WWW.bad7.example:443", http.StatusForbidden)
	want(unlisted[true], http.StatusFound)
	want(unlisted[false], http.StatusFound)

	daemon.Kill()
	want("bad7.example", http.StatusServiceUnavailable)
	want(unlisted[true], http.StatusServiceUnavailable)
	want(unlisted[false], http.StatusFound)
}
