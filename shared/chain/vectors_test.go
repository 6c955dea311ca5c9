package chain

import (
	"testing"

	"github.com/transparency-dev/merkle/testonly"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// The library ships RFC 6962's customary roots.
func TestPublishedVectors(t *testing.T) {
	checkRoots(t, testonly.LeafInputs(), testonly.RootHashes())
}

func checkRoots(t *testing.T, leaves, rootsBySize [][]byte) {
	t.Helper()
	var tree Tree
	for i, leaf := range leaves {
		if tree.add(hashLeaf(leaf)); tree.root() != cdr.Hash(rootsBySize[i+1]) {
			t.Errorf("wrong root of %d leaves", i+1)
		}
	}
}
