//go:build cgo

package keys

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/miekg/pkcs11"
	"golang.org/x/sync/semaphore"
)

// hsmTimeout bounds a caller's wait, for its turn and for the answer.
const hsmTimeout = 30 * time.Second

// modules maps a path to its *module. PKCS#11 keeps its state by process, so
// all that use one library must share it.
var modules sync.Map

// module is a vendor's library. Calls go in one at a time, because restarting
// it under another call is undefined.
type module struct {
	path string
	turn *semaphore.Weighted // guards the fields below, and those of its tokens

	lib      *pkcs11.Ctx // nil until loaded; never unloaded
	running  bool
	sessions map[*token]pkcs11.SessionHandle
	refused  map[HSMConfig]error // logins that must not be tried again
}

func moduleAt(path string) *module {
	m, _ := modules.LoadOrStore(path, &module{
		path:     path,
		turn:     semaphore.NewWeighted(1),
		sessions: map[*token]pkcs11.SessionHandle{},
		refused:  map[HSMConfig]error{},
	})
	return m.(*module)
}

// inTurn runs work alone in the module. A call into C cannot be interrupted, so
// when ctx ends the caller leaves, and work keeps the turn until it returns.
func inTurn[T any](ctx context.Context, m *module, work func() (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, hsmTimeout)
	defer cancel()
	type outcome struct {
		value T
		err   error
	}
	done := make(chan outcome, 1)
	// Acquire fails only when ctx has ended, which the select below reports.
	if m.turn.Acquire(ctx, 1) == nil {
		go func() {
			defer m.turn.Release(1)
			value, err := work()
			done <- outcome{value, err}
		}()
	}
	select {
	case result := <-done:
		return result.value, result.err
	case <-ctx.Done():
		var none T
		return none, fmt.Errorf("wait for the HSM: %w", ctx.Err())
	}
}

// start loads and initializes the library, unless it is running.
func (m *module) start() error {
	if m.running {
		return nil
	}
	if m.lib == nil {
		m.lib = pkcs11.New(m.path)
	}
	if m.lib == nil {
		return fmt.Errorf("%s: not a PKCS#11 library that this machine can load", m.path)
	}
	if err := m.lib.Initialize(); err != nil && !isCode(err, pkcs11.CKR_CRYPTOKI_ALREADY_INITIALIZED) {
		return fmt.Errorf("start %s: %w", m.path, err)
	}
	m.running = true
	return nil
}

// stop ends every session. Many libraries notice a token that has come back
// only when they start again.
func (m *module) stop() error {
	if !m.running {
		return nil
	}
	m.running = false
	clear(m.sessions)
	return m.lib.Finalize()
}

// findToken returns the slot and the flags of the one token with the label.
func (m *module) findToken(label string) (slot, flags uint, err error) {
	slots, err := m.lib.GetSlotList(true)
	if err != nil {
		return 0, 0, err
	}
	found := 0
	for _, candidate := range slots {
		// A token that does not answer may be someone else's, so it is passed over.
		if info, err := m.lib.GetTokenInfo(candidate); err == nil && info.Label == label {
			slot, flags = candidate, info.Flags
			found++
		}
	}
	switch found {
	case 0:
		return 0, 0, fmt.Errorf("no token has the label %q; check the label and that the HSM is up", label)
	case 1:
		return slot, flags, nil
	}
	return 0, 0, fmt.Errorf("%d tokens have the label %q; relabel all but one", found, label)
}

func isCode(err error, codes ...pkcs11.Error) bool {
	code, ok := errors.AsType[pkcs11.Error](err)
	return ok && slices.Contains(codes, code)
}
