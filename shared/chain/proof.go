package chain

import (
	"errors"
	"fmt"
	"iter"
	"math/bits"

	"github.com/transparency-dev/merkle/proof"
	"github.com/transparency-dev/merkle/rfc6962"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// InclusionProof is the RFC 6962 audit path from a row to its hour's root.
type InclusionProof []cdr.Hash

// ProveInclusion returns the proof for the row with the given cdrSequence. It
// reads the hour's row hashes once, in order, and holds only the path.
func ProveInclusion(rowHashes iter.Seq[cdr.Hash], sequence int64) (InclusionProof, error) {
	// The highest bit in which a leaf's index differs from the proved one is
	// the level of the sibling subtree that holds it.
	var siblings [64]*Tree
	var size int64
	for rowHash := range rowHashes {
		if level := bits.Len64(uint64(size ^ (sequence - 1))); level > 0 {
			if siblings[level-1] == nil {
				siblings[level-1] = new(Tree)
			}
			siblings[level-1].Add(rowHash)
		}
		size++
	}
	if sequence < 1 || sequence > size {
		return nil, fmt.Errorf("an hour of %d rows has no row %d", size, sequence)
	}
	var path InclusionProof
	for _, sibling := range siblings {
		if sibling != nil {
			path = append(path, sibling.root())
		}
	}
	return path, nil
}

// Check returns nil if the proof shows that rowHash is the row with the given
// cdrSequence in an hour of count rows with that root.
func (p InclusionProof) Check(rowHash cdr.Hash, sequence, count int64, root cdr.Hash) error {
	if sequence < 1 || sequence > count {
		return errors.New("the row lies outside its hour")
	}
	return p.check(hashLeaf(rowHash[:]), uint64(sequence-1), uint64(count), root)
}

func (p InclusionProof) check(leaf cdr.Hash, index, size uint64, root cdr.Hash) error {
	path := make([][]byte, len(p))
	for i := range p {
		path[i] = p[i][:]
	}
	return proof.VerifyInclusion(rfc6962.DefaultHasher, index, size, leaf[:], path, root[:])
}
