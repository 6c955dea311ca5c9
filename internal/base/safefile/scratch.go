package safefile

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
)

// Scratch is a queue of bytes on disk: reads return what was written, in order.
// It has no name and its key is never stored, so a crash leaves nothing behind
// and nothing readable. It does not buffer.
type Scratch struct {
	file             *os.File
	encrypt, decrypt cipher.Stream
	read             int64
	buffer           []byte
}

// NewScratch makes a file on the disk that holds folder; if that is empty, the
// system's temporary folder.
func NewScratch(folder string) (*Scratch, error) {
	var key [32]byte
	rand.Read(key[:])
	block, err := aes.NewCipher(key[:])
	if err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(folder, "cdr-scratch-")
	if err != nil {
		return nil, fmt.Errorf("make a scratch file: %w", err)
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	iv := make([]byte, aes.BlockSize) // the key is used once
	return &Scratch{file: file, encrypt: cipher.NewCTR(block, iv), decrypt: cipher.NewCTR(block, iv)}, nil
}

// Write adds p to the queue. After an error the file is of no more use.
func (f *Scratch) Write(p []byte) (int, error) {
	f.buffer = append(f.buffer[:0], p...)
	f.encrypt.XORKeyStream(f.buffer, f.buffer)
	return f.file.Write(f.buffer)
}

func (f *Scratch) Read(p []byte) (int, error) {
	n, err := f.file.ReadAt(p, f.read)
	f.decrypt.XORKeyStream(p[:n], p[:n])
	f.read += int64(n)
	return n, err
}

// Discard frees the disk space.
func (f *Scratch) Discard() { _ = f.file.Close() } // nothing of value can be lost
