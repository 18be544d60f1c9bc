// Package local answers queries from an exported filter, in this process and with no server. It
// links neither gRPC nor protobuf, and needs no cgo.
//
// Export a filter with the command line:
//
//	plbf export blocklist --output blocklist.plbf
//
// Then open the file once, and query it from any number of goroutines:
//
//	blocklist, err := local.Open("blocklist.plbf")
//	...
//	maybe, err := blocklist.Contains("bad.example")
//
// False is certain. True may be a false positive, unless the query is [Exact]. The answers are
// those that the daemon gave at the time of the export: the file has the filter's key type, its
// pending changes and its allowlist. To follow later changes, use the watcher of the package
// plbf.example/plbf.
package local
