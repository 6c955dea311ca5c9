package regulator_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
)

// fault is what a proxy does with the bytes it is about to pass on.
type fault int

const (
	pass fault = iota
	cut
	swallow
)

type direction bool

const toServer, toClient direction = true, false

// throughProxy returns the way to the drop over a link that asks decide about
// every few bytes.
func (d drop) throughProxy(t *testing.T, decide func(direction) fault) regulator.SFTPConfig {
	t.Helper()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	expect.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		server, err := net.Dial("tcp4", d.config.Address)
		if err != nil {
			_ = client.Close()
			return
		}
		relay := func(from, to net.Conn, way direction) {
			defer func() { _, _ = from.Close(), to.Close() }()
			buffer := make([]byte, 100)
			for {
				n, err := from.Read(buffer)
				switch fault := decide(way); {
				case err != nil, fault == cut:
					return
				case fault == pass:
					_, _ = to.Write(buffer[:n])
				}
			}
		}
		go relay(client, server, toServer)
		relay(server, client, toClient)
	}()
	config := d.config
	config.Address = listener.Addr().String()
	return config
}

// onRead is an empty reader that tells when it is reached.
type onRead func()

func (reached onRead) Read([]byte) (int, error) {
	reached()
	return 0, io.EOF
}

func TestLinkDropsMidFileAndThenJustAfterTheRename(t *testing.T) {
	d, file := newDrop(t), newFile(10_000)

	// The whole file is one write request, sent once its end has been read.
	var sending atomic.Bool
	var passed atomic.Int64
	link := dial(t, d.throughProxy(t, func(way direction) fault {
		if way == toServer && sending.Load() && passed.Add(100) > 4_000 {
			return cut
		}
		return pass
	}))
	content := io.MultiReader(bytes.NewReader(file.content), onRead(func() { sending.Store(true) }))
	expect.Error(t, link.Put(t.Context(), name, file.hash, content), name)
	d.wantNames(t, partName)

	link = dial(t, d.throughProxy(t, func(way direction) fault {
		if _, err := os.Stat(filepath.Join(d.folder, name)); way == toClient && err == nil {
			return cut
		}
		return pass
	}))
	expect.Error(t, file.put(t, link), "rename")
	d.wantOnly(t, file)

	unread := onRead(func() { t.Error("the file was sent again") })
	expect.NoError(t, dial(t, d.config).Put(t.Context(), name, file.hash, unread))
	d.wantOnly(t, file)
}

func TestFinalNameIsWholeOrAbsentWhereverTheLinkDrops(t *testing.T) {
	file := newFile(100_000)
	for limit, finished := int64(0), false; !finished; limit++ {
		d := newDrop(t)
		var loggedIn atomic.Bool
		var answers atomic.Int64
		link := dial(t, d.throughProxy(t, func(way direction) fault {
			if way == toClient && loggedIn.Load() && answers.Add(1) > limit {
				return cut
			}
			return pass
		}))
		loggedIn.Store(true)
		finished = file.put(t, link) == nil
		if got, err := os.ReadFile(filepath.Join(d.folder, name)); (err == nil || finished) && !bytes.Equal(got, file.content) {
			t.Fatalf("cut after %d answers: the final name holds %d bytes", limit, len(got))
		}

		expect.NoError(t, d.server.Close()) // ends what is left of the cut session
		d = newDropIn(t, d.folder)
		expect.NoError(t, file.put(t, dial(t, d.config)))
		d.wantOnly(t, file)
	}
}

// dialWithStall tries again if a busy machine makes the login itself look like a stall.
func dialWithStall(t *testing.T, config regulator.SFTPConfig, stall time.Duration) *regulator.SFTP {
	link, err := regulator.DialWithStall(t.Context(), config, stall)
	for tries := 1; errors.Is(err, regulator.ErrStalled) && tries < 20; tries++ {
		link, err = regulator.DialWithStall(t.Context(), config, stall)
	}
	expect.NoError(t, err)
	return link
}

func TestSilentLink(t *testing.T) {
	const stall = 500 * time.Millisecond
	file := newFile(5 << 20) // more than the link's window, so that writes block too
	silentOnce := func(silent *atomic.Bool) func(direction) fault {
		return func(direction) fault {
			if silent.Load() {
				return swallow
			}
			return pass
		}
	}

	t.Run("while logging in", func(t *testing.T) {
		t.Parallel()
		config := newDrop(t).throughProxy(t, func(direction) fault { return swallow })
		if _, err := regulator.DialWithStall(t.Context(), config, stall); !errors.Is(err, regulator.ErrStalled) {
			t.Fatalf("got %v, want a stall", err)
		}
	})
	t.Run("while sending", func(t *testing.T) {
		t.Parallel()
		var silent atomic.Bool
		link := dialWithStall(t, newDrop(t).throughProxy(t, silentOnce(&silent)), stall)
		content := io.MultiReader(onRead(func() { silent.Store(true) }), bytes.NewReader(file.content))
		if err := link.Put(t.Context(), name, file.hash, content); !errors.Is(err, regulator.ErrStalled) {
			t.Fatalf("got %v, want a stall", err)
		}
		expect.NoError(t, link.Close())
	})
	t.Run("until the caller gives up", func(t *testing.T) {
		t.Parallel()
		var silent atomic.Bool
		link := dial(t, newDrop(t).throughProxy(t, silentOnce(&silent)))
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		content := io.MultiReader(onRead(func() { silent.Store(true); cancel() }), bytes.NewReader(file.content))
		if err := link.Put(ctx, name, file.hash, content); !errors.Is(err, context.Canceled) {
			t.Fatalf("got %v, want a cancellation", err)
		}
	})
	t.Run("is no fault between files", func(t *testing.T) {
		t.Parallel()
		link := dialWithStall(t, newDrop(t).config, 2*stall)
		time.Sleep(3 * stall)
		expect.NoError(t, newFile(10).put(t, link))
		expect.NoError(t, link.Close())
	})
}
