package e2e

import (
	"testing"

	"github.com/transparency-dev/merkle/proof"
	"github.com/transparency-dev/merkle/rfc6962"
	tiles "github.com/transparency-dev/tessera/api"
	"github.com/transparency-dev/tessera/api/layout"
	tessera "github.com/transparency-dev/tessera/client"
	"github.com/transparency-dev/tessera/fsck"
	"golang.org/x/mod/sumdb/note"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// checkWithTessera has Tessera's fsck and client check the log whose checkpoint
// and tile/ are in folder, and returns the entries that the client reads.
func checkWithTessera(t *testing.T, folder, vkey string) (entries [][]byte) {
	t.Helper()
	ctx, files, verifier := t.Context(), tessera.FileFetcher{Root: folder}, Must(note.NewVerifier(vkey))(t)
	checkpoint, _, _, err := tessera.FetchCheckpoint(ctx, files.ReadCheckpoint, verifier, verifier.Name())
	if err != nil {
		t.Fatalf("Tessera's client: %v", err)
	}
	// A worker quits at its first bad tile, and fsck hangs once none is left: have more than there are tiles.
	workers := fsck.Opts{N: uint(checkpoint.Size/128 + 8)}
	if err := fsck.New(verifier.Name(), verifier, files, leafHashes, workers).Check(ctx); err != nil {
		t.Fatalf("Tessera's fsck: %v", err)
	}
	proofs := Must(tessera.NewProofBuilder(ctx, checkpoint.Size, files.ReadTile))(t)
	for first := uint64(0); first < checkpoint.Size; first += layout.EntryBundleWidth {
		bundle := Must(tessera.GetEntryBundle(ctx, files.ReadEntryBundle, first/layout.EntryBundleWidth, checkpoint.Size))(t)
		entries = append(entries, bundle.Entries...)
	}
	if uint64(len(entries)) != checkpoint.Size {
		t.Fatalf("Tessera's client read %d entries of %d", len(entries), checkpoint.Size)
	}
	hasher := rfc6962.DefaultHasher
	// A proof is slow, and fsck has hashed every entry: take about a hundred.
	for index := uint64(0); index < checkpoint.Size; index += 1 + checkpoint.Size/100 {
		path := Must(proofs.InclusionProof(ctx, index))(t)
		if err := proof.VerifyInclusion(hasher, index, checkpoint.Size, hasher.HashLeaf(entries[index]), path, checkpoint.Hash); err != nil {
			t.Fatalf("Tessera's proof of entry %d: %v", index, err)
		}
	}
	return entries
}

func leafHashes(content []byte) (hashes [][]byte, err error) {
	var bundle tiles.EntryBundle
	err = bundle.UnmarshalText(content)
	for _, entry := range bundle.Entries {
		hashes = append(hashes, rfc6962.DefaultHasher.HashLeaf(entry))
	}
	return hashes, err
}
