// Middleware is a link redirector that refuses to send its visitors to a listed domain.
//
//	plbf build blocklist --keys bad-domains.txt --key-type domain
//	go run ./examples/middleware
//	curl -i 'http://127.0.0.1:8080/?to=https://www.bad.example/login'
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"plbf.example/plbf"
)

func main() {
	daemons := flag.String("plbf", "127.0.0.1:50051", "the addresses of plbfd, separated by commas")
	listen := flag.String("listen", "127.0.0.1:8080", "the address to serve on")
	flag.Parse()

	// The timeout bounds how long a request waits for a confirmation.
	client, err := plbf.NewClient(*daemons, plbf.WithTimeout(500*time.Millisecond))
	if err != nil {
		log.Fatal(err)
	}
	// Sampling lets the daemon measure and correct the rate, although it sees few of our keys. During a
	// long outage, this service prefers an old blocklist to refusing every link.
	blocklist, err := client.Watch(context.Background(), "blocklist", plbf.WithSampling(200), plbf.WithMaxStaleness(0))
	if err != nil {
		log.Fatal(err)
	}
	server := &http.Server{
		Addr:              *listen,
		Handler:           refuseListed(blocklist, http.HandlerFunc(redirect)),
		ReadHeaderTimeout: 10 * time.Second,
	}
	log.Fatal(server.ListenAndServe())
}

// refuseListed passes a request on only if the host of its parameter "to" is not in the blocklist.
func refuseListed(blocklist *plbf.Watcher, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		target, err := url.Parse(r.FormValue("to"))
		if err != nil || target.Hostname() == "" {
			http.Error(w, "the parameter 'to' must be an absolute URL", http.StatusBadRequest)
			return
		}
		// The copy in this process answers about 99% of the requests. Only a hit goes to the daemon.
		switch listed, err := blocklist.Confirm(r.Context(), target.Hostname()); {
		case errors.Is(err, plbf.ErrInvalidArgument):
			http.Error(w, "the link's host is not a domain name", http.StatusBadRequest)
		case err != nil:
			// This service fails closed. While the daemon is down, the copy still clears the misses, so
			// only listed hosts and false positives are refused here. To fail open, call next instead.
			slog.Warn("cannot check a host", "error", err, "staleness", blocklist.Staleness())
			http.Error(w, "this link cannot be checked now", http.StatusServiceUnavailable)
		case listed:
			http.Error(w, "this link is blocked", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func redirect(w http.ResponseWriter, r *http.Request) {
	http.Redirect(w, r, r.FormValue("to"), http.StatusFound)
}
