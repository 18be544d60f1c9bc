package plbf

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"google.golang.org/grpc/codes"

	"plbf.example/plbf/internal/filter"
	"plbf.example/plbf/internal/pool"
	"plbf.example/plbf/internal/rpcerr"
	"plbf.example/plbf/plbfpb"
)

// An upload is one BuildFilter call. Without its commit, the server builds nothing.
type upload struct {
	ctx    context.Context
	server *pool.Server
	stream plbfpb.AdminService_BuildFilterClient
}

// upload sends and commits a build, and returns its id.
func (c *Client) upload(ctx context.Context, name string, keys Source, options *BuildOptions) (string, error) {
	translated, err := options.toProto()
	if err != nil {
		return "", err
	}
	translated.NoKeys = keys == nil && len(options.Sources) == 0
	ctx, abandon := context.WithCancel(ctx)
	defer abandon()
	u := upload{ctx: ctx, server: c.pool.Pick(ctx)}
	if u.stream, err = plbfpb.NewAdminServiceClient(u.server.Conn()).BuildFilter(ctx); err != nil {
		return "", u.server.Finish(ctx, err)
	}
	header := &plbfpb.BuildFilterRequest_Header{Filter: sanitizeName(name), Options: translated}
	if err := u.send(&plbfpb.BuildFilterRequest{Message: &plbfpb.BuildFilterRequest_Header_{Header: header}}); err != nil {
		return "", err
	}
	// Once it has sent its header, the server keeps later changes for the new version.
	if stated, err := u.stream.Header(); u.server.CheckRelease(stated, err) != nil {
		// The server is older, or the call has failed. Its status shows which.
		return "", u.endedEarly()
	}
	commit := &plbfpb.BuildFilterRequest_Commit{}
	if keys != nil {
		if err := u.sendSource("default", "keys", keys, commit); err != nil {
			return "", err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(options.Sources)) {
		if err := u.sendSource(name, fmt.Sprintf("Sources[%q]", name), options.Sources[name], commit); err != nil {
			return "", err
		}
	}
	if options.NonKeys != nil {
		if commit.NonKeyCount, err = u.sendEntries("NonKeys", options.NonKeys, nonKeysMessage); err != nil {
			return "", err
		}
	}
	// A source may have stopped early because ctx ended, and gRPC may not have noticed that yet.
	if err := ctx.Err(); err != nil {
		return "", rpcerr.FromContext(err)
	}
	if err := u.send(&plbfpb.BuildFilterRequest{Message: &plbfpb.BuildFilterRequest_Commit_{Commit: commit}}); err != nil {
		return "", err
	}
	build, err := u.finish()
	return build.GetId(), err
}

// sendSource replaces one of the filter's sources, and counts its keys in the commit.
func (u *upload) sendSource(name, side string, keys Source, commit *plbfpb.BuildFilterRequest_Commit) error {
	if keys == nil {
		return invalidArgument("%s is nil", side)
	}
	if err := u.send(&plbfpb.BuildFilterRequest{Message: &plbfpb.BuildFilterRequest_Source{Source: sanitizeName(name)}}); err != nil {
		return err
	}
	count, err := u.sendEntries(side, keys, keysMessage)
	commit.KeyCount += count
	return err
}

func keysMessage(batch *plbfpb.KeyBatch) *plbfpb.BuildFilterRequest {
	return &plbfpb.BuildFilterRequest{Message: &plbfpb.BuildFilterRequest_Keys{Keys: batch}}
}

func nonKeysMessage(batch *plbfpb.KeyBatch) *plbfpb.BuildFilterRequest {
	return &plbfpb.BuildFilterRequest{Message: &plbfpb.BuildFilterRequest_NonKeys{NonKeys: batch}}
}

// sendEntries sends all of a source, and returns the number of its entries.
func (u *upload) sendEntries(side string, source Source, message func(*plbfpb.KeyBatch) *plbfpb.BuildFilterRequest) (count uint64, err error) {
	batch := &plbfpb.KeyBatch{Packed: &plbfpb.PackedKeys{}}
	var hasScores bool
	for entry, err := range source {
		if err != nil {
			return 0, fmt.Errorf("nothing was built, because reading %s[%d] failed: %w", side, count, err)
		}
		if err := (&filter.Query{Key: entry.Key, Score: entry.Score, HasScore: entry.HasScore}).Validate(); err != nil {
			return 0, rpcerr.Prefix(err, "%s[%d]", side, count)
		}
		if count > 0 && entry.HasScore != hasScores {
			return 0, invalidArgument("only one of %s[0] and %[1]s[%d] has a score; give every entry a score, or none", side, count)
		}
		hasScores = entry.HasScore
		count++

		packed := batch.Packed
		packed.Data = append(packed.Data, entry.Key...)
		packed.Lengths = append(packed.Lengths, uint32(len(entry.Key)))
		if hasScores {
			batch.Scores = append(batch.Scores, entry.Score)
		}
		if len(packed.Data)+lengthBytes*len(packed.Lengths)+scoreBytes*len(batch.Scores) >= batchBytes {
			if err := u.send(message(batch)); err != nil {
				return 0, err
			}
			// gRPC may still refer to the message that it was given.
			batch = &plbfpb.KeyBatch{Packed: &plbfpb.PackedKeys{Data: make([]byte, 0, cap(packed.Data))}}
		}
	}
	if len(batch.Packed.Lengths) == 0 {
		return count, nil
	}
	return count, u.send(message(batch))
}

func (u *upload) send(message *plbfpb.BuildFilterRequest) error {
	switch err := u.stream.Send(message); err {
	case nil:
		return nil
	case io.EOF:
		return u.endedEarly()
	default:
		return u.server.Finish(u.ctx, err)
	}
}

// endedEarly returns the reason why the call ended before its commit.
func (u *upload) endedEarly() error {
	if _, err := u.finish(); err != nil {
		return err
	}
	return rpcerr.New(codes.Internal, "the server ended the upload before its commit")
}

func (u *upload) finish() (*plbfpb.Build, error) {
	build, err := u.stream.CloseAndRecv()
	return build, u.server.Finish(u.ctx, err)
}
