package chain

import (
	"crypto/sha256"
	"slices"
	"testing"

	"github.com/transparency-dev/merkle/rfc6962"
	"github.com/transparency-dev/merkle/testonly"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

func TestTreesAndProofsEqualTheReference(t *testing.T) {
	reference := testonly.New(rfc6962.DefaultHasher)
	var tree Tree
	var rows []cdr.Hash
	for count := int64(1); count <= 70; count++ {
		row := cdr.Hash(sha256.Sum256([]byte{byte(count)}))
		rows = append(rows, row)
		reference.AppendData(row[:])
		// Every step goes through the stored form, as it does between transactions.
		var err error
		if tree, err = RestoreTree(tree.Size(), tree.Frontier()); err != nil {
			t.Fatal(err)
		}
		tree.Add(row)
		root := tree.BucketRoot(1)
		if root != cdr.Hash(reference.Hash()) {
			t.Fatalf("wrong root of %d rows", count)
		}
		for sequence := int64(1); sequence <= count; sequence++ {
			checkProof(t, rows, sequence, root)
		}
	}
	if _, err := RestoreTree(3, make([]byte, 32)); err == nil {
		t.Error("a short frontier was accepted")
	}
	if _, err := ProveInclusion(slices.Values(rows), 71); err == nil {
		t.Error("a row past the end was proved")
	}
}

func checkProof(t *testing.T, rows []cdr.Hash, sequence int64, root cdr.Hash) {
	t.Helper()
	count, row := int64(len(rows)), rows[sequence-1]
	proof, err := ProveInclusion(slices.Values(rows), sequence)
	if err == nil {
		err = proof.Check(row, sequence, count, root)
	}
	if err != nil {
		t.Fatalf("row %d of %d: %v", sequence, count, err)
	}
	if proof.Check(row, sequence+1, count, root) == nil || proof.Check(row, sequence-1, count, root) == nil {
		t.Fatalf("row %d of %d was proved at another place", sequence, count)
	}
	elements := []*cdr.Hash{&row, &root}
	for i := range proof {
		elements = append(elements, &proof[i])
	}
	for i, element := range elements {
		element[7] ^= 1
		if proof.Check(row, sequence, count, root) == nil {
			t.Fatalf("row %d of %d was proved with element %d changed", sequence, count, i)
		}
		element[7] ^= 1
	}
}

func TestHeadLinksHours(t *testing.T) {
	const hour = cdr.Hour(492317) // 2026-03-01T05
	head, first, second, third := Head{Hour: hour}, sampleRow(), sampleRow(), sampleRow()
	head.Append(first)
	closed := head.Advance(hour+1, nil)
	head.Append(second)
	closed = head.Advance(hour, closed) // backwards: no effect
	closed = head.Advance(hour+3, closed)
	head.Append(third)

	if !first.Prev.IsZero() {
		t.Error("genesis does not follow zeros")
	}
	if want := sha256.Sum256(append([]byte{0}, first.Hash[:]...)); second.Prev != want || second.Sequence != 1 {
		t.Error("an hour does not start from the previous root")
	}
	if third.Prev != sha256.Sum256([]byte("EMPTY:2026-03-01T07:00:00Z")) {
		t.Error("an hour does not start from the empty hour before it")
	}
	if len(closed) != 2 || closed[0] != (ClosedHour{hour, 1, first.Hash, second.Prev}) || closed[1].Hour != hour+1 {
		t.Errorf("closed %v", closed)
	}
}
