// Package plbfpb has the messages and the gRPC stubs of plbfd. The .proto files document them.
//
// Use this package for a call that package plbf does not wrap. Do not generate a second copy, because
// Go's protobuf library refuses to register the same messages twice.
package plbfpb

//go:generate ../../../scripts/update-go-schema
