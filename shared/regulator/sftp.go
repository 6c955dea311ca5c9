// Package regulator sends files to the regulator by SFTP or HTTPS, and fetches its answers.
// Sending the same file again is safe, and a link that falls silent is given up.
// Package deliver calls it.
package regulator

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"
)

// stallTimeout is how long the server may stay silent while we wait for it.
const stallTimeout = time.Minute

var errStalled = errors.New("the transfer has stalled")

// SFTPConfig says how to reach the regulator's drop folder.
type SFTPConfig struct {
	// Address is host:port.
	Address string
	// User is the account to log in to.
	User string
	// Folder is the drop folder. Empty means the one the account starts in.
	Folder string
	// Key proves who we are.
	Key ssh.Signer
	// HostKey is the only key accepted from the server. It is required.
	HostKey ssh.PublicKey
}

// SFTP is a connection to a drop folder. It sends one file at a time. After an
// error the link may be gone: close it and dial again.
type SFTP struct {
	folder string
	conn   net.Conn
	client *sftp.Client

	stall time.Duration
	// progress is nudged by each answer from the server's SFTP service.
	progress chan struct{}
	// busy keeps one call's progress from hiding another's stall.
	busy sync.Mutex
}

// DialSFTP connects and logs in. The context covers only that.
func DialSFTP(ctx context.Context, cfg SFTPConfig) (*SFTP, error) {
	return dialSFTP(ctx, cfg, stallTimeout)
}

func dialSFTP(ctx context.Context, cfg SFTPConfig, stall time.Duration) (*SFTP, error) {
	switch {
	case cfg.HostKey == nil:
		return nil, errors.New("SFTP needs the server's public host key; get it from the regulator")
	case cfg.Key == nil || cfg.User == "" || cfg.Address == "":
		return nil, errors.New("SFTP needs an address, a user and a private key")
	}
	dialer := net.Dialer{Timeout: stall}
	conn, err := dialer.DialContext(ctx, "tcp", cfg.Address)
	if err != nil {
		return nil, fmt.Errorf("connect to SFTP server: %w", err)
	}
	s := &SFTP{folder: cfg.Folder, conn: conn, stall: stall, progress: make(chan struct{}, 1)}
	if err := s.guard(ctx, func() error { return s.logIn(cfg) }); err != nil {
		_ = conn.Close() // it may be closed already
		return nil, fmt.Errorf("log in to SFTP server %s as %s: %w", cfg.Address, cfg.User, err)
	}
	return s, nil
}

func (s *SFTP) logIn(cfg SFTPConfig) error {
	conn, channels, requests, err := ssh.NewClientConn(s.conn, cfg.Address, &ssh.ClientConfig{
		User:              cfg.User,
		Auth:              []ssh.AuthMethod{ssh.PublicKeys(cfg.Key)},
		HostKeyCallback:   pinned(cfg.HostKey),
		HostKeyAlgorithms: algorithmsOf(cfg.HostKey),
	})
	if err != nil {
		return err
	}
	session, err := ssh.NewClient(conn, channels, requests).NewSession()
	if err != nil {
		return err
	}
	questions, err := session.StdinPipe()
	if err != nil {
		return err
	}
	answers, err := session.StdoutPipe()
	if err != nil {
		return err
	}
	if err := session.RequestSubsystem("sftp"); err != nil {
		return err
	}
	s.client, err = sftp.NewClientPipe(progressReader{answers, s.progress}, questions)
	return err
}

// pinned accepts only the wanted host key, and names both keys when it refuses one.
func pinned(want ssh.PublicKey) ssh.HostKeyCallback {
	check := ssh.FixedHostKey(want)
	return func(host string, remote net.Addr, got ssh.PublicKey) error {
		if check(host, remote, got) != nil {
			return fmt.Errorf("its host key is %s, not the pinned %s; ask the regulator whether the key has changed",
				ssh.FingerprintSHA256(got), ssh.FingerprintSHA256(want))
		}
		return nil
	}
}

// algorithmsOf makes a server with several host keys show the pinned one.
func algorithmsOf(key ssh.PublicKey) []string {
	if key.Type() == ssh.KeyAlgoRSA {
		return []string{ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256}
	}
	return []string{key.Type()}
}

// Close drops the link without waiting for the server, and so cannot hang.
func (s *SFTP) Close() error {
	err := s.conn.Close()
	_ = s.client.Close() // only waits for its reader, now that the link is down
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}

// guard runs work, and cuts the link if ctx ends or the server falls silent.
// Nothing else interrupts a call to the SSH and SFTP libraries.
func (s *SFTP) guard(ctx context.Context, work func() error) error {
	s.busy.Lock()
	defer s.busy.Unlock()
	if err := ctx.Err(); err != nil {
		return err
	}
	done := make(chan struct{})
	cutFor := make(chan error, 1) // why the link was cut, or nil
	go func() {
		reason := s.watch(ctx, done)
		if reason != nil {
			_ = s.conn.Close()
		}
		cutFor <- reason
	}()
	err := work()
	close(done)
	reason := <-cutFor
	if reason != nil && err != nil {
		return reason
	}
	return err
}

// watch returns a reason to give up, or nil when done closes.
func (s *SFTP) watch(ctx context.Context, done <-chan struct{}) error {
	silence := time.NewTimer(s.stall)
	defer silence.Stop()
	for {
		select {
		case <-done:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-silence.C:
			return fmt.Errorf("%w for %s", errStalled, s.stall)
		case <-s.progress:
			silence.Reset(s.stall)
		}
	}
}

// progressReader signals after each read, and never waits for the signal to be taken.
type progressReader struct {
	io.Reader
	progress chan<- struct{}
}

func (r progressReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	select {
	case r.progress <- struct{}{}:
	default:
	}
	return n, err
}
