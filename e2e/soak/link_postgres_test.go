//go:build linux

package soak

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"regexp"
	"strings"
	"sync/atomic"
)

// readFrame returns a message whose header ends with a length of four bytes, which counts so many of its own.
func readFrame(from io.Reader, header, counted int) ([]byte, error) {
	frame := make([]byte, header)
	if _, err := io.ReadFull(from, frame); err != nil {
		return nil, err
	}
	frame = append(frame, make([]byte, int(binary.BigEndian.Uint32(frame[header-4:]))-counted)...)
	_, err := io.ReadFull(from, frame[header:])
	return frame, err
}

// pump passes PostgreSQL's messages on until pass refuses one. Those that came together leave together.
func pump(to, from net.Conn, pass func(kind byte, body []byte) bool) {
	in, out := bufio.NewReader(from), bufio.NewWriterSize(to, 64<<10)
	for {
		frame, err := readFrame(in, 5, 4)
		if err != nil || !pass(frame[0], frame[5:]) {
			return
		}
		if _, _ = out.Write(frame); in.Buffered() == 0 && out.Flush() != nil {
			return
		}
	}
}

// relayPostgres can cut a connection just before a commit reaches the server, or before its answer is back.
// While losesLocks is set, it also cuts one that has just been told that it has an advisory lock.
func relayPostgres(spring springer, losesLocks *atomic.Bool) relay {
	return func(client, server net.Conn) {
		startup, err := readFrame(client, 4, 4)
		if err != nil {
			return
		}
		_, _ = server.Write(startup)
		var doomed atomic.Pointer[trap]
		var unlocking atomic.Bool
		s := session{prepared: map[string]string{}}
		untilEither(func() {
			pump(server, client, func(kind byte, body []byte) bool {
				written := s.follow(kind, body)
				if unlocking.Store(s.locking && losesLocks.Load()); written == "" {
					return true
				}
				sprung := spring(written)
				doomed.Store(sprung)
				return !sprung.before()
			})
		}, func() {
			const readyForQuery = 'Z'
			pump(client, server, func(kind byte, _ []byte) bool {
				if kind == readyForQuery && unlocking.Load() {
					_ = server.Close()
				}
				return kind != readyForQuery || !doomed.Load().after()
			})
		})
	}
}

// session follows what a client sends.
type session struct {
	prepared map[string]string // statements, by name
	explicit bool              // between BEGIN and its end
	locking  bool              // the last statement takes an advisory lock
	written  string            // the tables that the transaction has written to
}

var writing = regexp.MustCompile(`(?:INSERT INTO|UPDATE|COPY) (\w+\.\w+)`)

// follow returns the tables that a message commits, if any.
func (s *session) follow(kind byte, body []byte) (committed string) {
	const parse, bind, query, sync = 'P', 'B', 'Q', 'S'
	words := strings.SplitN(string(body), "\x00", 3)
	switch kind {
	case parse:
		s.prepared[words[0]] = words[1]
	case bind:
		s.execute(s.prepared[words[1]])
	case query:
		s.execute(words[0])
	}
	if (kind == query || kind == sync) && !s.explicit {
		committed, s.written = s.written, ""
	}
	return committed
}

func (s *session) execute(statement string) {
	switch lower := strings.ToLower(statement); {
	case strings.HasPrefix(lower, "begin"):
		s.explicit = true
	case lower == "commit":
		s.explicit = false
	case lower == "rollback":
		s.explicit, s.written = false, ""
	}
	s.locking = strings.Contains(statement, "pg_advisory_xact_lock")
	for _, table := range writing.FindAllStringSubmatch(statement, -1) {
		s.written += table[1] + " "
	}
}
