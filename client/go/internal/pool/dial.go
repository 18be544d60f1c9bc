package pool

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
)

const (
	maxMessageBytes = 32 << 20
	windowBytes     = 16 << 20 // The most that gRPC's dynamic windows grow to.
)

func dialOptions(config Config) []grpc.DialOption {
	transport := insecure.NewCredentials()
	if config.TLS != nil {
		transport = credentials.NewTLS(config.TLS)
	}
	options := []grpc.DialOption{
		grpc.WithTransportCredentials(transport),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessageBytes)),
		// With dynamic windows, gRPC measures the bandwidth by a ping after almost every response.
		grpc.WithStaticStreamWindowSize(windowBytes),
		grpc.WithStaticConnWindowSize(windowBytes),
		// Otherwise HTTPS_PROXY would apply even to a daemon on the local network.
		grpc.WithNoProxy(),
		// Calls without a deadline rely on pings to notice a server that is gone. The server allows
		// a ping every 10 seconds, and only during a call.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{
			Time:    20 * time.Second,
			Timeout: 20 * time.Second,
		}),
		// By default a restarted server can go unnoticed for two minutes.
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff: backoff.Config{
				BaseDelay:  100 * time.Millisecond,
				Multiplier: backoff.DefaultConfig.Multiplier,
				Jitter:     backoff.DefaultConfig.Jitter,
				MaxDelay:   2 * time.Second,
			},
			// If this were unset, a handshake would have to finish within the backoff.
			MinConnectTimeout: 20 * time.Second,
		}),
		// The pool decides what is retried, and no DNS record may add to that. gRPC still repeats a
		// call that never reached the server, which is always safe.
		grpc.WithDisableServiceConfig(),
		grpc.WithDisableRetry(),
	}
	stated := callMetadata{ReleaseKey: Release}
	if config.Token != "" {
		stated["authorization"] = "Bearer " + config.Token
	}
	return append(options, grpc.WithPerRPCCredentials(stated))
}

// callMetadata is sent with every call.
type callMetadata map[string]string

func (m callMetadata) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return m, nil
}

// RequireTransportSecurity is false, because the daemon accepts tokens on loopback without TLS.
func (callMetadata) RequireTransportSecurity() bool { return false }
