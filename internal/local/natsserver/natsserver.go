// Package natsserver runs a NATS server with JetStream inside this process, for
// `cdrctl up` and for tests. What the server acknowledges is on the disk.
package natsserver

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/ghasi-sms/cdr-mediation/internal/local/frontdoor"
)

// Options says where a server keeps its streams and who may use it.
type Options struct {
	Folder string
	Host   string // by default loopback
	Port   int    // 0 for any
	Token  string // by default a random one
	// Key, if set, encrypts the streams on disk. Receipts hold phone numbers.
	Key string
}

// Server is a running server.
type Server struct {
	server *server.Server
	token  string
}

// Start returns once the server takes connections.
func Start(options Options) (*Server, error) {
	token := cmp.Or(options.Token, rand.Text())
	s, err := server.NewServer(&server.Options{
		Host:          cmp.Or(options.Host, "127.0.0.1"),
		Port:          cmp.Or(options.Port, server.RANDOM_PORT),
		Authorization: token,
		JetStream:     true,
		StoreDir:      options.Folder,
		JetStreamKey:  options.Key,
		SyncAlways:    true, // by default it acknowledges what is up to two minutes from the disk
		NoSigs:        true,
	})
	if err != nil {
		return nil, fmt.Errorf("start NATS: %w", err)
	}
	log := fatalLog{make(chan error, 1)}
	s.SetLogger(log, false, false)
	s.Start()
	if err := awaitReady(s, log); err != nil {
		s.Shutdown()
		return nil, fmt.Errorf("start NATS: %w", err)
	}
	return &Server{s, token}, nil
}

func awaitReady(s *server.Server, log fatalLog) error {
	deadline := time.Now().Add(time.Minute)
	for !s.ReadyForConnections(50 * time.Millisecond) {
		select {
		case err := <-log.fatal:
			return err
		default:
		}
		if !time.Now().Before(deadline) {
			return errors.New("not ready after a minute")
		}
	}
	return nil
}

// URL returns the server's address, with its token.
func (s *Server) URL() string {
	address := url.URL{Scheme: "nats", User: url.User(s.token), Host: frontdoor.FromHere(s.server.Addr())}
	return address.String()
}

// Close stops the server.
func (s *Server) Close() {
	s.server.Shutdown()
	s.server.WaitForShutdown()
}

// fatalLog keeps the reason why a server cannot start, which it tells only its logger.
type fatalLog struct{ fatal chan error }

func (l fatalLog) Fatalf(format string, args ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, args...):
	default:
	}
}

func (fatalLog) Noticef(string, ...any) {}
func (fatalLog) Warnf(string, ...any)   {}
func (fatalLog) Errorf(string, ...any)  {}
func (fatalLog) Debugf(string, ...any)  {}
func (fatalLog) Tracef(string, ...any)  {}
