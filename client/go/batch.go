package plbf

import (
	"iter"

	"plbf.example/plbf/plbfpb"
)

// batchBytes is the size at which keys are cut into another message.
const batchBytes = 1 << 20

// The most that a key's length and its score add to a message.
const (
	lengthBytes = 4
	scoreBytes  = 8
)

// packBatches cuts keys, and their scores if there are any, into messages. An empty list gives one
// message, so that a wrong filter name is still reported.
func packBatches(keys []string, scores []float64) iter.Seq[*plbfpb.KeyBatch] {
	overhead := lengthBytes
	if len(scores) > 0 {
		overhead += scoreBytes
	}
	return func(yield func(*plbfpb.KeyBatch) bool) {
		for first := 0; ; {
			end, keyBytes := first, 0
			for ; end < len(keys) && keyBytes+(end-first)*overhead < batchBytes; end++ {
				keyBytes += len(keys[end])
			}
			batch := &plbfpb.KeyBatch{Packed: pack(keys[first:end], keyBytes)}
			if len(scores) > 0 {
				batch.Scores = scores[first:end]
			}
			if !yield(batch) || end == len(keys) {
				return
			}
			first = end
		}
	}
}

func pack(keys []string, keyBytes int) *plbfpb.PackedKeys {
	packed := &plbfpb.PackedKeys{Data: make([]byte, 0, keyBytes), Lengths: make([]uint32, len(keys))}
	for i, key := range keys {
		packed.Data = append(packed.Data, key...)
		packed.Lengths[i] = uint32(len(key))
	}
	return packed
}
