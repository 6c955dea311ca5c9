// Package hashed reads a stored file so that storage that fails is not taken for a file that is broken.
package hashed

import (
	"crypto/sha256"
	"hash"
	"io"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Reader hashes and counts what it reads, and repeats its first error.
type Reader struct {
	r    io.Reader
	hash hash.Hash
	size int64
	err  error
}

// NewReader returns a reader of r.
func NewReader(r io.Reader) *Reader { return &Reader{r: r, hash: sha256.New()} }

func (r *Reader) Read(p []byte) (n int, _ error) {
	if r.err == nil {
		n, r.err = r.r.Read(p)
		r.hash.Write(p[:n])
		r.size += int64(n)
	}
	return n, r.err
}

// Finish reads what is left, and returns the hash and size of the whole. Its error is that of the storage.
func (r *Reader) Finish() (cdr.Hash, int64, error) {
	_, err := io.Copy(io.Discard, r)
	return cdr.Hash(r.hash.Sum(nil)), r.size, err
}
