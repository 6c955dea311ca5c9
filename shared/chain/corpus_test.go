//go:build corpus

package chain

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/corpustest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

func TestCorpusMerkleRoots(t *testing.T) {
	path := corpustest.Path(t, "vectors/merkle/roots.json")
	var vectors map[string][]string
	if err := json.Unmarshal(expect.Must(os.ReadFile(path))(t), &vectors); err != nil || len(vectors["leaves_hex"]) == 0 {
		t.Fatal("no leaves:", err)
	}
	decode := func(name string) (all [][]byte) {
		for _, text := range vectors[name] {
			all = append(all, expect.Must(hex.DecodeString(text))(t))
		}
		return all
	}
	checkRoots(t, decode("leaves_hex"), decode("roots_hex_by_size"))
}

func TestCorpusInclusionProofs(t *testing.T) {
	path := corpustest.Path(t, "vectors/merkle/inclusion.jsonl")
	accepted := 0
	for line := range bytes.Lines(expect.Must(os.ReadFile(path))(t)) {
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

func TestCorpusCanonicalJSON(t *testing.T) {
	folder := corpustest.Path(t, "vectors/jcs")
	inputs := expect.Must(os.ReadDir(filepath.Join(folder, "input")))(t)
	if len(inputs) == 0 {
		t.Fatal("no inputs among the vectors")
	}
	for _, entry := range inputs {
		want := expect.Must(os.ReadFile(filepath.Join(folder, "output", entry.Name())))(t)
		got, err := canonical(json.RawMessage(expect.Must(os.ReadFile(filepath.Join(folder, "input", entry.Name())))(t)))
		if err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s: got %s, %v", entry.Name(), got, err)
		}
	}
}
