// Package plbf is the client of plbfd, a service of partitioned learned Bloom filters.
//
// A filter says of a key either "no", which is certain, or "maybe". There are three ways to ask:
//
//   - [Client.Query] sends a batch of keys to the daemon.
//   - [Client.Contains] asks the daemon about one key. Concurrent callers share calls.
//   - A [Watcher] holds an up-to-date copy of the filter, and answers inside this process. This is by
//     far the fastest way for a service that has one key for each request.
//
// Package [plbf.example/plbf/local] answers from an exported file, without a daemon or gRPC. Package
// [plbf.example/plbf/plbfpb] has the calls that this package does not wrap.
//
// A key is any string of up to 65,536 bytes, and need not be UTF-8.
//
// # Errors
//
// Test an error with [errors.Is] and a variable such as [ErrNotFound], or with gRPC's status.Code. A
// timeout matches [context.DeadlineExceeded], whether it is the client's or the context's. Only the
// caller's own cancellation matches [context.Canceled]. An answer that comes with an error never
// means "no".
package plbf
