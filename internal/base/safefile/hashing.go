package safefile

import (
	"crypto/sha256"
	"hash"
	"io"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// HashingReader hashes and counts what it reads. It repeats its first error, so that
// [HashingReader.Finish] still reports a failure of the storage after a parser has met it.
type HashingReader struct {
	r    io.Reader
	hash hash.Hash
	size int64
	err  error
}

// NewHashingReader returns a reader of r.
func NewHashingReader(r io.Reader) *HashingReader { return &HashingReader{r: r, hash: sha256.New()} }

func (r *HashingReader) Read(p []byte) (n int, _ error) {
	if r.err == nil {
		n, r.err = r.r.Read(p)
		r.hash.Write(p[:n])
		r.size += int64(n)
	}
	return n, r.err
}

// Finish reads what is left, and returns the hash and size of the whole.
// Its error is that of the storage.
func (r *HashingReader) Finish() (cdr.Hash, int64, error) {
	_, err := io.Copy(io.Discard, r)
	return cdr.Hash(r.hash.Sum(nil)), r.size, err
}
