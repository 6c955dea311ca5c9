//go:build linux

package soak

import (
	"bufio"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/local/natsserver"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// With brokerFolder in its environment, the test's program is a NATS server, which can so be killed.
const brokerFolder, brokerToken = "CDR_TEST_NATS_FOLDER", "soak"

func serveNATS(folder string) {
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGTERM)
	server := expect.OrPanic(natsserver.Start(natsserver.Options{Folder: folder, Token: brokerToken}))
	fmt.Println(expect.OrPanic(url.Parse(server.URL())).Host)
	<-stop
	server.Close()
	os.Exit(0)
}

// broker is a NATS server that is at the same URL after a restart.
type broker struct {
	t           *testing.T
	folder, url string

	server  *exec.Cmd // nil while it is down
	address atomic.Pointer[string]
	conn    *nats.Conn // the test's own, to the server that is up
	js      jetstream.JetStream
}

func newBroker(t *testing.T) *broker {
	b := &broker{t: t, folder: t.TempDir()}
	b.start()
	t.Cleanup(func() { b.stop(syscall.SIGKILL) })
	b.url = "nats://" + brokerToken + "@" + newLink(t, func() (net.Conn, error) { return net.Dial("tcp4", *b.address.Load()) }, relayBytes).address
	return b
}

func (b *broker) start() {
	b.server = exec.Command(Must(os.Executable())(b.t))
	b.server.Env, b.server.Stderr, b.server.SysProcAttr = []string{brokerFolder + "=" + b.folder}, os.Stderr, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	said := Must(b.server.StdoutPipe())(b.t)
	NoError(b.t, b.server.Start())
	b.address.Store(new(strings.TrimSpace(Must(bufio.NewReader(said).ReadString('\n'))(b.t))))
	b.conn = Must(nats.Connect(*b.address.Load(), nats.Token(brokerToken), nats.Timeout(patience)))(b.t)
	b.js = Must(jetstream.New(b.conn, jetstream.WithDefaultTimeout(patience)))(b.t)
}

func (b *broker) stop(signal syscall.Signal) {
	if b.server != nil {
		b.conn.Close()
		b.address.Store(new("")) // another test may get the port
		NoError(b.t, b.server.Process.Signal(signal))
		_ = b.server.Wait() // reports the signal
		b.server = nil
	}
}

// drained reports whether project-dlr has acknowledged all that was published.
func (b *broker) drained() bool {
	for stream, name := range map[string]string{"SMS_DLR": "project-dlr", "SMS_SUBMITTED": "project-dlr-submissions"} {
		consumer, err := b.js.Consumer(b.t.Context(), stream, name)
		if err != nil || consumer.CachedInfo().NumPending > 0 || consumer.CachedInfo().NumAckPending > 0 {
			return false
		}
	}
	return true
}

// divertEvents has the stream store events under subjects that wake no one. What it returns ends that, and gives those events.
func (b *broker) divertEvents() (end func() []*nats.Msg) {
	const name, aside = "CDR_EVENTS", "aside."
	ctx := b.t.Context()
	stream := Must(b.js.Stream(ctx, name))(b.t)
	config, before := stream.CachedInfo().Config, stream.CachedInfo().State.LastSeq
	diverted := config
	diverted.SubjectTransform = &jetstream.SubjectTransformConfig{Source: "cdr.>", Destination: aside + "cdr.>"}
	Must(b.js.UpdateStream(ctx, diverted))(b.t)
	return func() (events []*nats.Msg) {
		last := Must(b.js.UpdateStream(ctx, config))(b.t).CachedInfo().State.LastSeq
		for sequence := before + 1; sequence <= last; sequence++ {
			stored := Must(stream.GetMsg(ctx, sequence))(b.t)
			if subject, held := strings.CutPrefix(stored.Subject, aside); held {
				events = append(events, &nats.Msg{Subject: subject, Data: stored.Data})
			}
		}
		return events
	}
}

// connect returns a client that outlasts restarts.
func (b *broker) connect() jetstream.JetStream {
	conn := Must(nats.Connect(b.url, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(retryWait), nats.ReconnectBufSize(-1)))(b.t)
	b.t.Cleanup(conn.Close)
	return Must(jetstream.New(conn, jetstream.WithDefaultTimeout(2*time.Second)))(b.t)
}
