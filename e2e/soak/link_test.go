//go:build linux

package soak

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"net/http"
	"sync"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// service is what a link leads to.
type service string

const (
	toDatabase service = "PostgreSQL"
	toS3       service = "S3"
	toVault    service = "Vault"
	toSFTP     service = "SFTP"
)

// relay carries one connection, and returns when it is to be dropped.
type relay func(client, server net.Conn)

// link is a port on loopback that leads to a server, unless it is cut.
type link struct {
	address string

	mu   sync.Mutex // guards the fields below
	cut  bool
	open map[net.Conn]bool
}

func newLink(t *testing.T, dial func() (net.Conn, error), carry relay) *link {
	listener := Must(net.Listen("tcp4", "127.0.0.1:0"))(t)
	l := &link{address: listener.Addr().String(), open: map[net.Conn]bool{}}
	t.Cleanup(func() {
		NoError(t, listener.Close())
		l.setCut(true)
	})
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go l.serve(client, dial, carry)
		}
	}()
	return l
}

func (l *link) serve(client net.Conn, dial func() (net.Conn, error), carry relay) {
	l.mu.Lock()
	cut := l.cut
	l.open[client] = true
	l.mu.Unlock()
	if !cut {
		if server, err := dial(); err == nil {
			carry(client, server)
			_ = server.Close()
		}
	}
	_ = client.Close()
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.open, client)
}

// setCut drops the open connections and refuses new ones, or ends that.
func (l *link) setCut(cut bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cut = cut; cut {
		for client := range l.open {
			_ = client.Close()
		}
	}
}

// untilEither runs both directions of a connection, and returns when one ends.
func untilEither(up, down func()) {
	ended := make(chan struct{}, 2)
	for _, direction := range []func(){up, down} {
		go func() {
			defer func() { ended <- struct{}{} }()
			direction()
		}()
	}
	<-ended
}

func relayBytes(client, server net.Conn) {
	untilEither(func() { _, _ = io.Copy(server, client) }, func() { _, _ = io.Copy(client, server) })
}

// relayHTTP can lose a write's request, or only its answer.
func relayHTTP(spring springer) relay {
	return func(client, server net.Conn) {
		requests, answers := bufio.NewReader(client), bufio.NewReader(server)
		for {
			request, err := http.ReadRequest(requests)
			if err != nil {
				return
			}
			var sprung *trap
			if request.Method == http.MethodPut || request.Method == http.MethodPost {
				sprung = spring(request.URL.Path)
			}
			if sprung.before() || request.Write(server) != nil {
				return
			}
			answer, err := http.ReadResponse(answers, request)
			if err != nil {
				return
			}
			var whole bytes.Buffer
			err = answer.Write(&whole)
			if _ = answer.Body.Close(); sprung.after() || err != nil {
				return
			}
			if _, err := whole.WriteTo(client); err != nil {
				return
			}
		}
	}
}
