package chain

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"

	"github.com/gowebpki/jcs"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Link returns an hour's chainHash from the previous hour's and its own root.
func Link(prevChainHash, root cdr.Hash) cdr.Hash {
	return sha256.Sum256(append(prevChainHash[:], root[:]...))
}

// RollupStatement returns the bytes that a rollup's signature covers.
func RollupStatement(rollup cdr.Rollup) ([]byte, error) {
	rollup.Signature = nil
	return canonical(rollup)
}

type manifest struct {
	Type string `json:"type"`
	cdr.Export
	SignerKeyID cdr.KeyID `json:"signerKeyId"`
}

// Manifest returns a file's manifest: the bytes that its signature covers.
func Manifest(export cdr.Export, signer cdr.KeyID) ([]byte, error) {
	return canonical(manifest{"cdr.export.v1", export, signer})
}

// maxManifest is far above the size of any manifest that we write.
const maxManifest = 64 << 10

// ParseManifest undoes [Manifest], and reports whether text is exactly what that writes.
func ParseManifest(text []byte) (export cdr.Export, signer cdr.KeyID, exact bool) {
	var m manifest
	if len(text) > maxManifest || json.Unmarshal(text, &m) != nil {
		return export, "", false
	}
	written, err := Manifest(m.Export, m.SignerKeyID)
	return m.Export, m.SignerKeyID, err == nil && bytes.Equal(written, text)
}

// canonical returns the RFC 8785 form of a statement.
func canonical[T cdr.Rollup | cdr.LogEntry | manifest | json.RawMessage](statement T) ([]byte, error) {
	loose, err := json.Marshal(statement)
	if err != nil {
		return nil, err
	}
	return jcs.Transform(loose)
}
