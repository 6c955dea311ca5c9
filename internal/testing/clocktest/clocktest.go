//go:build linux

// Package clocktest steps the clock of one process, and leaves the machine's alone.
// No released program imports it: the soak puts [Now] in place of time.Now as it builds them.
package clocktest

import (
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"
)

// Variable names the file that holds a process's offset, in nanoseconds.
const Variable = "CDR_TEST_CLOCK"

// Share returns the number in a file, which it makes if need be. Every process that maps the file sees it change at once.
func Share(path string) (*atomic.Int64, error) {
	const size = 8
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	memory, mapErr := syscall.Mmap(int(file.Fd()), 0, size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	if err := errors.Join(mapErr, file.Truncate(size), file.Close()); err != nil {
		return nil, err
	}
	return (*atomic.Int64)(unsafe.Pointer(&memory[0])), nil
}

var offset = sync.OnceValue(func() *atomic.Int64 {
	shared, err := Share(os.Getenv(Variable))
	if err != nil {
		panic(err)
	}
	return shared
})

// Now is time.Now on a machine whose clock has been stepped by the offset.
func Now() time.Time { return stepped(time.Now(), time.Duration(offset().Load())) }

// stepped moves the wall reading and keeps the monotonic one, as a real step
// does, so that deadlines hold. Package time has no way to do that.
func stepped(now time.Time, by time.Duration) time.Time {
	type readings struct {
		wall      uint64
		monotonic int64
	}
	moved := now.Add(by)
	(*readings)(unsafe.Pointer(&moved)).monotonic = (*readings)(unsafe.Pointer(&now)).monotonic
	return moved
}
