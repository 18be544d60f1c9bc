package plbf

import (
	"context"
	"crypto/tls"
	"strings"
	"sync"
	"time"

	"plbf.example/plbf/internal/coalesce"
	"plbf.example/plbf/internal/pool"
)

// A Client calls one daemon, or the replicas of one cluster. It is safe for concurrent use, and a
// program needs only one.
//
// Calls are spread over the replicas, and fail over if a replica fails or does not answer for 2
// seconds (5 for a write). A query reflects all earlier writes and builds of the same Client,
// whichever replica answers it.
type Client struct {
	pool   *pool.Pool
	writes writePositions
	shared *coalesce.Group[queryParams]

	open     context.Context // Ends with Close.
	close    context.CancelFunc
	mu       sync.Mutex // Orders the start of a watcher with Close.
	watchers sync.WaitGroup
}

// A ClientOption is an option of [NewClient].
type ClientOption struct {
	apply func(*pool.Config)
}

// WithTLS makes the client use TLS. If config or its RootCAs is nil, the system's certificate
// authorities are trusted. Set its Certificates for a daemon that requires a client certificate.
func WithTLS(config *tls.Config) ClientOption {
	if config == nil {
		config = &tls.Config{}
	}
	return ClientOption{func(c *pool.Config) { c.TLS = config }}
}

// WithToken sends a token with every call. Without [WithTLS] it crosses the network unencrypted.
func WithToken(token string) ClientOption {
	return ClientOption{func(c *pool.Config) { c.Token = token }}
}

// WithTimeout limits each short call, besides its context's deadline. The default is 30 seconds.
// Builds and watches have no such limit, and fail if the server stops answering pings.
//
// The replicas share this time. A call whose context ends first does not fail over. Instead its
// replica gets a health check, and later calls avoid the replica if it fails that check.
func WithTimeout(timeout time.Duration) ClientOption {
	return ClientOption{func(c *pool.Config) { c.Timeout = timeout }}
}

// NewClient returns a client of the daemon at HOST:PORT, or of several replicas whose addresses are
// separated by commas. It connects at the first call, and reconnects by itself.
func NewClient(addresses string, opts ...ClientOption) (*Client, error) {
	config := pool.Config{Timeout: 30 * time.Second}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&config)
		}
	}
	if config.Timeout <= 0 {
		return nil, invalidArgument("the timeout is %v; it must be positive", config.Timeout)
	}
	if !isPrintableASCII(config.Token) || strings.Contains(config.Token, " ") {
		return nil, invalidArgument("the token must be printable ASCII, with no space or line end")
	}
	list := strings.Split(addresses, ",")
	for i := range list {
		if list[i] = strings.TrimSpace(list[i]); list[i] == "" {
			return nil, invalidArgument("an address is empty; give HOST:PORT[,HOST:PORT...]")
		}
	}
	servers, err := pool.New(list, config)
	if err != nil {
		return nil, err
	}
	c := &Client{pool: servers}
	c.shared = coalesce.New(c.sendShared, config.Timeout)
	c.open, c.close = context.WithCancel(context.Background())
	return c, nil
}

// Close closes the client's connections and watchers. Running and later calls fail with
// [ErrClosed]. It always returns nil.
func (c *Client) Close() error {
	c.mu.Lock()
	c.close()
	c.mu.Unlock()
	c.watchers.Wait()
	c.pool.Close()
	return nil
}

// startWatcher runs a watcher's goroutine, for which Close waits. It returns false after Close.
func (c *Client) startWatcher(run func()) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.open.Err() != nil {
		return false
	}
	c.watchers.Go(run)
	return true
}
