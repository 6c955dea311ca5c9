package chain

import (
	"crypto/sha256"
	"fmt"
	"math/bits"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Tree is the RFC 6962 tree over an hour's row hashes. It keeps only the
// roots of its perfect subtrees, so its size does not grow with the hour, and
// adding a row does not allocate. The zero Tree is empty.
type Tree struct {
	size  int64
	peaks [63]cdr.Hash // largest first; one for each set bit of size
}

// RestoreTree returns the tree of size leaves that had the given [Tree.Frontier].
func RestoreTree(size int64, frontier []byte) (Tree, error) {
	t := Tree{size: size}
	if size < 0 || len(frontier) != t.peakCount()*sha256.Size {
		return Tree{}, fmt.Errorf("a frontier of %d bytes does not fit a tree of %d rows", len(frontier), size)
	}
	for i := range t.peakCount() {
		t.peaks[i] = cdr.Hash(frontier[i*sha256.Size:])
	}
	return t, nil
}

// Frontier returns what must be stored, with the size, to go on with the tree.
func (t *Tree) Frontier() []byte {
	frontier := make([]byte, 0, t.peakCount()*sha256.Size)
	for _, peak := range t.peaks[:t.peakCount()] {
		frontier = append(frontier, peak[:]...)
	}
	return frontier
}

// Size returns the number of rows in the tree.
func (t *Tree) Size() int64 { return t.size }

// Add appends a row.
func (t *Tree) Add(rowHash cdr.Hash) { t.add(hashLeaf(rowHash[:])) }

// BucketRoot returns the root of the tree as that of the given hour.
func (t *Tree) BucketRoot(hour cdr.Hour) cdr.Hash {
	if t.size == 0 {
		return EmptyRoot(hour)
	}
	return t.root()
}

// EmptyRoot returns the bucketRoot of an hour with no rows.
func EmptyRoot(hour cdr.Hour) cdr.Hash { return sha256.Sum256(hour.Append([]byte("EMPTY:"))) }

func (t *Tree) peakCount() int { return bits.OnesCount64(uint64(t.size)) }

// add appends a leaf's hash. As with the carries when 1 is added to a binary number,
// the new node merges with each peak of its own size.
func (t *Tree) add(node cdr.Hash) {
	top := t.peakCount()
	for size := t.size; size&1 == 1; size >>= 1 {
		top--
		node = hashChildren(t.peaks[top], node)
	}
	t.peaks[top] = node
	t.size++
}

// root returns the root of a tree that is not empty.
func (t *Tree) root() cdr.Hash {
	last := t.peakCount() - 1
	root := t.peaks[last]
	for _, peak := range slices.Backward(t.peaks[:last]) {
		root = hashChildren(peak, root)
	}
	return root
}

// hashLeaf and hashChildren follow RFC 6962, section 2.1: a leaf is hashed after
// the byte 0, and a pair of children after the byte 1.
func hashLeaf(data []byte) cdr.Hash {
	var buffer [1 + sha256.Size]byte
	return sha256.Sum256(append(buffer[:1], data...))
}

func hashChildren(left, right cdr.Hash) cdr.Hash {
	buffer := [1 + 2*sha256.Size]byte{1}
	copy(buffer[1:], left[:])
	copy(buffer[1+sha256.Size:], right[:])
	return sha256.Sum256(buffer[:])
}
