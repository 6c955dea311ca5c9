package chain

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/transparency-dev/merkle/testonly"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// The library ships RFC 6962's customary roots. More vectors are checked when
// CDR_TEST_CORPUS names a folder of them; docs/development.md gives its layout.
func TestPublishedVectors(t *testing.T) {
	checkRoots(t, testonly.LeafInputs(), testonly.RootHashes())
	if corpus := os.Getenv("CDR_TEST_CORPUS"); corpus != "" {
		vectors := filepath.Join(corpus, "vectors")
		t.Run("roots", func(t *testing.T) { checkRootVectors(t, filepath.Join(vectors, "merkle", "roots.json")) })
		t.Run("inclusion", func(t *testing.T) { checkInclusionVectors(t, filepath.Join(vectors, "merkle", "inclusion.jsonl")) })
		t.Run("jcs", func(t *testing.T) { checkJCSVectors(t, filepath.Join(vectors, "jcs")) })
	}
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

func checkRootVectors(t *testing.T, path string) {
	var vectors map[string][]string
	if err := json.Unmarshal(expect.Must(os.ReadFile(path)), &vectors); err != nil || len(vectors["leaves_hex"]) == 0 {
		t.Fatal("no leaves:", err)
	}
	decode := func(name string) (all [][]byte) {
		for _, text := range vectors[name] {
			all = append(all, expect.Must(hex.DecodeString(text)))
		}
		return all
	}
	checkRoots(t, decode("leaves_hex"), decode("roots_hex_by_size"))
}

func checkInclusionVectors(t *testing.T, path string) {
	accepted := 0
	for line := range bytes.Lines(expect.Must(os.ReadFile(path))) {
		var v struct {
			File              string
			LeafIdx, TreeSize uint64
			Root, LeafHash    []byte
			Proof             [][]byte
			WantErr           bool
		}
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		// A hash of another length is refused as it is read.
		var hashes []cdr.Hash
		var err error
		for _, raw := range append([][]byte{v.Root, v.LeafHash}, v.Proof...) {
			var hash cdr.Hash
			if refused := hash.UnmarshalText(hex.AppendEncode(nil, raw)); refused != nil {
				err = refused
			}
			hashes = append(hashes, hash)
		}
		if err == nil {
			err = InclusionProof(hashes[2:]).check(hashes[1], v.LeafIdx, v.TreeSize, hashes[0])
		}
		if (err != nil) != v.WantErr {
			t.Errorf("%s: got %v", v.File, err)
		} else if err == nil {
			accepted++
		}
	}
	if accepted == 0 {
		t.Error("no valid proof among the vectors")
	}
}

func checkJCSVectors(t *testing.T, folder string) {
	for _, entry := range expect.Must(os.ReadDir(filepath.Join(folder, "input"))) {
		want := expect.Must(os.ReadFile(filepath.Join(folder, "output", entry.Name())))
		got, err := canonical(json.RawMessage(expect.Must(os.ReadFile(filepath.Join(folder, "input", entry.Name())))))
		if err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s: got %s, %v", entry.Name(), got, err)
		}
	}
}
