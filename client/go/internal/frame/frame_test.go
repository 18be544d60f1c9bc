package frame

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"runtime"
	"testing"
	"testing/iotest"

	"github.com/zeebo/xxh3"

	"plbf.example/plbf/internal/errs"
)

var testKind = Kind{Magic: "TEST", Name: "test frame", MaxVersion: 1}

func header(size uint64) []byte {
	return binary.LittleEndian.AppendUint64([]byte("TEST\x01"), size)
}

func TestReadTakesALargeFrameFromAStreamAndNothingMore(t *testing.T) {
	body := make([]byte, 5<<20+3)
	rand.NewChaCha8([32]byte{}).Read(body)
	size := uint64(len(body) + Overhead)
	data := append(header(size), body...)
	stream := bytes.NewBuffer(append(binary.LittleEndian.AppendUint64(data, xxh3.Hash(data)), "next"...))

	d, err := testKind.Read(iotest.HalfReader(stream), size)
	if err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(d.Array(uint64(d.Len()), 1), body) || stream.String() != "next" {
		t.Errorf("the body differs, or %d bytes are left and not 4", stream.Len())
	}
}

func TestAnAnnouncedSizeIsNotAllocatedBeforeTheDataArrives(t *testing.T) {
	for _, size := range []uint64{1 << 30, 1<<64 - 1} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := testKind.Read(bytes.NewBuffer(header(size)), size)
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, errs.ErrDataLoss) || allocated > 4<<20 {
			t.Errorf("size %d: got %v after allocating %d bytes", size, err, allocated)
		}
	}
}

func TestAFailureToReadIsNotDataLoss(t *testing.T) {
	cause := errors.New("the connection broke")
	_, err := testKind.Read(io.MultiReader(bytes.NewReader(header(100)), iotest.ErrReader(cause)), 100)
	if !errors.Is(err, cause) || errors.Is(err, errs.ErrDataLoss) {
		t.Errorf("got %v", err)
	}
}
