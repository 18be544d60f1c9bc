package plbf_test

import (
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"plbf.example/plbf"
	"plbf.example/plbf/internal/plbftest"
	"plbf.example/plbf/local"
	"plbf.example/plbf/plbfpb"
)

func exportWithRecords(t *testing.T, address string) (file []byte) {
	stream := must(plbfpb.NewAdminServiceClient(dial(t, address)).ExportFilter(t.Context(), &plbfpb.ExportFilterRequest{Name: "a", WithRecords: true}))
	for {
		part, err := stream.Recv()
		if err == io.EOF {
			return file
		}
		file = append(file, must(part, err).Chunk...)
	}
}

func TestSourcesExpiryAndReasons(t *testing.T) {
	daemon := plbftest.StartDaemon(t)
	client, ctx := connect(t, daemon.Address), t.Context()
	replace := func(sources map[string]plbf.Source) plbf.BuildResult {
		return must(client.Build(ctx, "a", nil, &plbf.BuildOptions{Sources: sources, FPR: 1e-9}))
	}
	replace(map[string]plbf.Source{"x": source("both", "old"), "y": source("both")})
	must(client.Add(ctx, "a", []string{"ban", "both", "lifted"}, plbf.WithTTL(time.Hour), plbf.WithNote("why")))
	must(client.Add(ctx, "a", []string{"brief"}, plbf.WithTTL(time.Microsecond)))
	if built := replace(map[string]plbf.Source{"x": source("both", "new")}); !slices.Equal(built.SourceChanges, []plbf.SourceChange{{Name: "x", Gained: 1, Lost: 1}}) {
		t.Errorf("got the changes %v", built.SourceChanges)
	}

	var warning string
	must(client.Remove(ctx, "a", []string{"both", "lifted"}, plbf.FromSource("added"), plbf.WithWarnings(func(text string) { warning = text })))
	if !strings.Contains(warning, "source 'x' still has") {
		t.Errorf("got the warning %q", warning)
	}
	keys := []string{"ban", "both", "lifted", "brief", "old", "new"}
	answers := must(client.Query(ctx, "a", keys, plbf.Explain()))
	wantAnswers(t, answers, true, true, false, false, false, true)
	ban, both := answers.Explanations[0], answers.Explanations[1]
	if ban.Note != "why" || ban.ExpireTime.Sub(ban.AddTime) != time.Hour || !slices.Equal(both.Sources, []string{"x", "y"}) {
		t.Errorf("got the explanations %+v and %+v", ban, both)
	}
	if sources := must(client.Sources(ctx, "a")); len(sources) != 3 || sources[0].KeyCount != 2 {
		t.Errorf("got the sources %v", sources)
	}
	if !must(client.Build(ctx, "a", nil, &plbf.BuildOptions{IfAbsent: true})).Unchanged {
		t.Error("IfAbsent changed the filter")
	}

	file := must(local.Parse(exportWithRecords(t, daemon.Address)))
	if got := must(file.Query(keys, local.Exact())).Maybe; !slices.Equal(got, answers.Maybe) {
		t.Errorf("the file gives %v", got)
	}
}
