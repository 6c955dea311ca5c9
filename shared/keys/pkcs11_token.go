//go:build cgo

package keys

import (
	"context"
	"errors"
	"fmt"

	"github.com/miekg/pkcs11"
)

// token is a login to one token, made again whenever it is lost.
type token struct {
	cfg    HSMConfig
	module *module
	slot   uint
	closed bool
}

// session is a logged-in session, valid for one turn in the module.
type session struct {
	lib    *pkcs11.Ctx
	slot   uint
	handle pkcs11.SessionHandle
}

func openToken(cfg HSMConfig) (*token, error) {
	t := &token{cfg: cfg, module: moduleAt(cfg.Module)}
	return inSession(context.Background(), t, func(session) (*token, error) { return t, nil })
}

func (t *token) close() error {
	m := t.module
	_, err := inTurn(context.Background(), m, func() (struct{}, error) {
		t.closed = true
		if handle, ok := m.sessions[t]; ok {
			delete(m.sessions, t)
			_ = m.lib.CloseSession(handle) // fails only if the session is gone already
		}
		if len(m.sessions) > 0 {
			return struct{}{}, nil
		}
		return struct{}{}, m.stop()
	})
	return err
}

// inSession runs work, which must be safe to repeat. Libraries report a lost
// token in many ways, even as an empty search, so any failure in a module that
// was running earns one more try after a restart.
func inSession[T any](ctx context.Context, t *token, work func(session) (T, error)) (T, error) {
	return inTurn(ctx, t.module, func() (value T, err error) {
		if t.closed {
			return value, errors.New("the HSM is closed")
		}
		for t.module.refused[t.cfg] == nil {
			wasRunning := t.module.running
			value, err = tryInSession(t, work)
			if err == nil {
				return value, nil
			}
			_ = t.module.stop() // err says more
			if !wasRunning {
				return value, err
			}
		}
		return value, t.module.refused[t.cfg]
	})
}

func tryInSession[T any](t *token, work func(session) (T, error)) (T, error) {
	s, err := t.connect()
	if err != nil {
		var none T
		return none, err
	}
	return work(s)
}

// connect returns the token's session. If it has none, it starts the module and logs in.
func (t *token) connect() (session, error) {
	m := t.module
	if handle, ok := m.sessions[t]; ok {
		return session{m.lib, t.slot, handle}, nil
	}
	if err := m.start(); err != nil {
		return session{}, err
	}
	slot, flags, err := m.findToken(t.cfg.TokenLabel)
	if err != nil {
		return session{}, err
	}
	// A process that is restarted in a loop forgets that its PIN was refused,
	// and would lock the token. So the token's last try is never used.
	if flags&(pkcs11.CKF_USER_PIN_FINAL_TRY|pkcs11.CKF_USER_PIN_LOCKED) != 0 {
		return session{}, errors.New("the token's PIN is locked or has one try left; log in with the vendor's tool first")
	}
	handle, err := m.lib.OpenSession(slot, pkcs11.CKF_SERIAL_SESSION)
	if err != nil {
		return session{}, fmt.Errorf("open a session: %w", err)
	}
	if err := t.logIn(handle); err != nil {
		return session{}, err
	}
	t.slot = slot
	m.sessions[t] = handle
	return session{m.lib, slot, handle}, nil
}

func (t *token) logIn(handle pkcs11.SessionHandle) error {
	err := t.module.lib.Login(handle, pkcs11.CKU_USER, t.cfg.PIN)
	switch {
	case err == nil, isCode(err, pkcs11.CKR_USER_ALREADY_LOGGED_IN):
		return nil
	case isCode(err, pkcs11.CKR_PIN_INCORRECT, pkcs11.CKR_PIN_INVALID, pkcs11.CKR_PIN_LEN_RANGE,
		pkcs11.CKR_PIN_EXPIRED, pkcs11.CKR_PIN_LOCKED):
		err = fmt.Errorf("the token refused the PIN (%w); start again with the right one", err)
		t.module.refused[t.cfg] = err
		return err
	}
	return fmt.Errorf("log in: %w", err)
}
