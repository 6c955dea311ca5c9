// Package sftpdrop stands in for the regulator: a real SFTP server on loopback
// that keeps what it receives in one folder. It admits one key, and serves nothing
// but SFTP. cdrctl and the tests call it.
package sftpdrop

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"

	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
)

const (
	user = "cdr"
	// loginTimeout bounds what a caller without the key can hold on to.
	loginTimeout = 30 * time.Second
	// acceptPause lets a shortage of descriptors pass.
	acceptPause = 50 * time.Millisecond
)

// Server is a running drop. Its keys are never written to disk.
type Server struct {
	root      *os.Root
	listener  net.Listener
	login     *ssh.ServerConfig
	config    regulator.SFTPConfig
	clientPEM string

	stop    context.CancelFunc
	serving sync.WaitGroup
}

// Start serves folder, which it makes if need be, on a free port of 127.0.0.1.
func Start(folder string) (*Server, error) {
	s, err := listen(folder)
	if err != nil {
		return nil, fmt.Errorf("start the SFTP drop: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.serving.Go(func() { s.accept(ctx) })
	return s, nil
}

func listen(folder string) (*Server, error) {
	hostKey, _, err := NewKey()
	if err != nil {
		return nil, err
	}
	clientKey, clientPEM, err := NewKey()
	if err != nil {
		return nil, err
	}
	login := &ssh.ServerConfig{
		PublicKeyCallback: func(caller ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			if caller.User() != user || !bytes.Equal(key.Marshal(), clientKey.PublicKey().Marshal()) {
				return nil, errors.New("unknown user or key")
			}
			return &ssh.Permissions{}, nil
		},
	}
	login.AddHostKey(hostKey)

	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(folder)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, errors.Join(err, root.Close())
	}
	config := regulator.SFTPConfig{
		Address: listener.Addr().String(),
		User:    user,
		Folder:  "/",
		Key:     clientKey,
		HostKey: hostKey.PublicKey(),
	}
	return &Server{root: root, listener: listener, login: login, config: config, clientPEM: clientPEM}, nil
}

// NewKey returns a new SSH key, and the same as the text of a key file.
func NewKey() (signer ssh.Signer, file string, err error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, "", err
	}
	block, err := ssh.MarshalPrivateKey(key, "")
	if err != nil {
		return nil, "", err
	}
	signer, err = ssh.NewSignerFromKey(key)
	return signer, string(pem.EncodeToMemory(block)), err
}

// ClientKey returns the key of [Server.Config] as the text of a key file, for another process.
func (s *Server) ClientKey() string { return s.clientPEM }

// Config returns what a sender needs to reach this server.
func (s *Server) Config() regulator.SFTPConfig { return s.config }

// Close cuts every connection. Nothing is written after it returns.
func (s *Server) Close() error {
	s.stop()
	err := s.listener.Close()
	s.serving.Wait()
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return errors.Join(err, s.root.Close())
}

func (s *Server) accept(ctx context.Context) {
	for {
		conn, err := s.listener.Accept()
		switch {
		case err == nil:
			s.serving.Go(func() { s.serveConn(ctx, conn) })
		case errors.Is(err, net.ErrClosed):
			return
		default:
			time.Sleep(acceptPause)
		}
	}
}

// serveConn reports no errors: the sender sees each of them, and logs it.
func (s *Server) serveConn(ctx context.Context, conn net.Conn) {
	hangUp := func() { _ = conn.Close() }
	defer hangUp()
	stopWatching := context.AfterFunc(ctx, hangUp)
	defer stopWatching()

	slowLogin := time.AfterFunc(loginTimeout, hangUp)
	_, offers, requests, err := ssh.NewServerConn(conn, s.login)
	slowLogin.Stop()
	if err != nil {
		return
	}
	s.serving.Go(func() { ssh.DiscardRequests(requests) })
	for offer := range offers {
		if offer.ChannelType() != "session" {
			_ = offer.Reject(ssh.Prohibited, "only SFTP is served")
			continue
		}
		if channel, requests, err := offer.Accept(); err == nil {
			s.serving.Go(func() { s.serveSession(channel, requests) })
		}
	}
}

// serveSession grants one request, for SFTP, and so no shell or command.
func (s *Server) serveSession(channel ssh.Channel, requests <-chan *ssh.Request) {
	defer func() { _ = channel.Close() }()
	for request := range requests {
		granted := asksForSFTP(request)
		err := request.Reply(granted, nil)
		if err != nil || !granted {
			continue
		}
		s.serving.Go(func() { ssh.DiscardRequests(requests) })
		files := files{s.root}
		handlers := sftp.Handlers{FileGet: files, FilePut: files, FileCmd: files, FileList: files}
		_ = sftp.NewRequestServer(channel, handlers).Serve()
		return
	}
}

func asksForSFTP(request *ssh.Request) bool {
	if request.Type != "subsystem" {
		return false
	}
	var subsystem struct{ Name string }
	err := ssh.Unmarshal(request.Payload, &subsystem)
	return err == nil && subsystem.Name == "sftp"
}
