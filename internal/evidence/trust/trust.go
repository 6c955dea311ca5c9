// Package trust checks signatures against a folder of public keys, and against nothing else.
// Packages verify, audit, proof and archive call it, so that all four judge a signature alike.
package trust

import (
	"crypto/ed25519"
	"fmt"
	"sync"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/translog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

// Keys is the keys of a folder. It is safe for concurrent use.
type Keys struct {
	Folder keys.Folder

	read sync.Map // of ed25519.PublicKey, by cdr.KeyID
}

// SignatureProblem says what is wrong with a signature, if anything. Its key must be a version of role.
func (k *Keys) SignatureProblem(role, id cdr.KeyID, message, signature []byte) string {
	if !keys.SameRole(role, id) {
		return fmt.Sprintf("the signature cannot be checked: %.64q is not a key for this", id)
	}
	key, known := k.read.Load(id)
	if !known {
		var err error
		key, err = k.Folder.PublicKey(id)
		if err != nil {
			return fmt.Sprintf("the signature cannot be checked: %v", err)
		}
		k.read.Store(id, key)
	}
	valid := ed25519.Verify(key.(ed25519.PublicKey), message, signature)
	return chain.Unless(valid, "the signature is not valid")
}

// RollupProblems checks a rollup's signature and its chainHash. If previous is not nil, it also
// checks that the rollup follows that one. It returns "" for each check that passes.
func (k *Keys) RollupProblems(rollup cdr.Rollup, previous *cdr.Rollup) []string {
	// An error leaves the statement empty. We never sign an empty one, so the signature then fails.
	statement, _ := chain.RollupStatement(rollup)
	return []string{
		chain.Unless(previous == nil || rollup.PrevChainHash == previous.ChainHash, "the rollup does not link to the one before"),
		chain.Unless(previous == nil || rollup.SealedAt >= previous.SealedAt, "the rollup is dated earlier than the one before"),
		chain.Unless(rollup.ChainHash == chain.Link(rollup.PrevChainHash, rollup.Root), "the rollup's chainHash is wrong"),
		k.SignatureProblem(keys.RollupSigner, rollup.SignerKeyID, statement, rollup.Signature),
	}
}

// Checkpoint opens a checkpoint that a version of the log's key has signed.
func (k *Keys) Checkpoint(signed []byte) (translog.Checkpoint, error) {
	public, err := k.Folder.PublicKeys(keys.LogSigner)
	if err != nil {
		return translog.Checkpoint{}, err
	}
	return translog.Open(signed, public)
}
