package plbf

import "testing"

func TestTheLatestWriteMovesBackOnlyIfTheClusterHasLostIt(t *testing.T) {
	var writes writePositions
	at := func(sequence uint64) Position { return Position{FilterID: 1, Sequence: sequence, Origin: sequence} }
	writes.remember("a", at(9), Position{})
	writes.remember("a", at(8), Position{}) // The two writes were concurrent.
	if got := writes.latest("a"); got != at(9) {
		t.Errorf("got %+v after a concurrent write", got)
	}
	writes.remember("a", at(5), at(9))
	if got := writes.latest("a"); got != at(5) {
		t.Errorf("got %+v after a later write with a lower sequence", got)
	}
}
