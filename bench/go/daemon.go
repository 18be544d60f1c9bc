package main

import (
	"context"
	"io"
	"log"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"plbf.example/plbf"
	"plbf.example/plbf/local"
	"plbf.example/plbf/plbfpb"
)

// The names of the benchmark's filters.
const (
	bytesFilter  = "bench-go"
	domainFilter = "bench-go-domain"
)

// A daemon has a client, and a stub for the calls that the client does not wrap.
type daemon struct {
	client *plbf.Client
	conn   *grpc.ClientConn
	admin  plbfpb.AdminServiceClient
}

func connect(address string) (*daemon, error) {
	client, err := plbf.NewClient(address)
	if err != nil {
		return nil, err
	}
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return nil, err
	}
	return &daemon{client, conn, plbfpb.NewAdminServiceClient(conn)}, nil
}

// close also drops the benchmark's filters.
func (d *daemon) close(ctx context.Context) {
	d.client.Close()
	for _, name := range []string{bytesFilter, domainFilter} {
		if _, err := d.admin.DeleteFilter(ctx, &plbfpb.DeleteFilterRequest{Name: name}); err != nil {
			log.Printf("cannot drop %s: %v", name, err)
		}
	}
	d.conn.Close()
}

func (d *daemon) export(ctx context.Context, name string) (*local.Filter, error) {
	stream, err := d.admin.ExportFilter(ctx, &plbfpb.ExportFilterRequest{Name: name})
	if err != nil {
		return nil, err
	}
	var file []byte
	for {
		response, err := stream.Recv()
		if err == io.EOF {
			return local.Parse(file)
		}
		if err != nil {
			return nil, err
		}
		file = append(file, response.Chunk...)
	}
}
