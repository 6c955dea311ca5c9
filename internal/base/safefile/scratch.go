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
	read             int64  // the offset of the next read
	buffer           []byte // for encrypting, since Write must not change its argument
}

// NewScratch makes a scratch file on the disk that holds folder. An empty folder
// means the system's temporary one.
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
	iv := make([]byte, aes.BlockSize) // zeros are safe, since the key serves this file alone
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
