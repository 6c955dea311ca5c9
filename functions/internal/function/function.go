// Package function is the runtime that every function shares: settings,
// CloudEvents over HTTP and JetStream, the outbox, health, logs and metrics.
// Each program under functions/ calls [Main] with its own setup. The runtime
// runs the function's [Work] one pass at a time, and tries a failed pass again.
package function

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"runtime/debug"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safehttp"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const (
	// shutdownGrace is within the 30 s that Kubernetes gives by default.
	shutdownGrace = 25 * time.Second
	memoryLimit   = 176 << 20
)

// Work is one pass of a function: it finds in the database what is due and
// does it. It returns [pacing.ErrPaused] if it stopped with work left. Passes of
// one process never overlap. Fresh is false when a pass only goes on with the one before.
type Work func(ctx context.Context, fresh bool) error

// Runtime is what a function is set up with.
type Runtime struct {
	Env      *settings.Env
	Log      *slog.Logger
	DB       *store.Store
	Bus      *bus.Bus // nil without NATS
	Registry *prometheus.Registry
	Metrics  promauto.Factory

	// Accept, if set, is offered each request before it counts as a wake-up.
	Accept func(*http.Request, []Delivery) (answer Answer, answered bool)
	// Paths take POST requests besides the root, for Accept to tell apart.
	Paths []string
	// Callbacks, if set, serves all below /sources/. The route is the rest of the path, still escaped.
	Callbacks func(request *Request, route string) Answer
	// API, if set, serves all below /v1/.
	API http.Handler

	function catalog.Function
	timeout  time.Duration
	tls      *tls.Config // nil for plain HTTP
	worker   *worker
	relay    *relay
	tasks    []func(serving, working context.Context)
}

// Go runs task in the background once the function has started. When serving
// ends, the task should finish what it holds and return. When working ends, its time is up.
func (r *Runtime) Go(task func(serving, working context.Context)) { r.tasks = append(r.tasks, task) }

// Timeout returns how long the platform waits for an answer.
func (r *Runtime) Timeout() time.Duration { return r.timeout }

// Announce says that there are new events in the outbox, so that they need not wait for its next round.
func (r *Runtime) Announce() { r.relay.poke() }

// UseArchive returns the archive, and has the database read archived months from it.
func (r *Runtime) UseArchive(ctx context.Context) *objects.Locked {
	archive := r.Env.Archive(ctx)
	if r.DB != nil { // else a setting is wrong, and the function will not start
		r.DB.UseArchive(archive)
	}
	return archive
}

// Main runs a function and exits. Setup reads the function's own settings and
// returns its work. It must not wait for any server.
func Main(function catalog.Function, setup func(context.Context, *Runtime) Work) {
	checkOnly := flag.Bool("check", false, "check the settings, print the names of those that were read, and exit")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "%s is a function of CDR Mediation. It takes its settings from the environment.\n", function.Name)
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memoryLimit)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	env := new(settings.Env)
	host := env.Get(settings.Host)
	port := env.Int(settings.Port, 8080, 0, 65535)
	r := newRuntime(ctx, function, env, setup)
	err := env.Err()
	switch {
	case err != nil:
		err = fmt.Errorf("bad settings: %w", err)
	case *checkOnly:
		for _, name := range env.Read() {
			fmt.Println(name)
		}
	default:
		err = r.listenAndServe(ctx, net.JoinHostPort(host, strconv.Itoa(port)))
	}
	env.Close()
	if err != nil {
		r.Log.Error("cannot run", "error", err)
		os.Exit(1)
	}
}

func newRuntime(ctx context.Context, function catalog.Function, env *settings.Env, setup func(context.Context, *Runtime) Work) *Runtime {
	r := &Runtime{
		Env:      env,
		Log:      newLog(env).With("function", function.Name),
		DB:       env.Database(ctx),
		Registry: prometheus.NewRegistry(),
		function: function,
		timeout:  env.Duration(settings.RequestTimeout, 300*time.Second),
		tls:      env.ServerTLS(),
	}
	r.Registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	r.Metrics = promauto.With(r.Registry)
	r.Bus = env.Bus(r.Log)
	r.relay = newRelay(r)
	if work := setup(ctx, r); work != nil {
		r.worker = newWorker(r, work)
		r.Go(r.worker.run)
		if r.Bus != nil {
			r.consumeWakeUps()
		}
	}
	return r
}

func (r *Runtime) listenAndServe(ctx context.Context, address string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	return r.serve(ctx, listener)
}

// serve runs until ctx ends. It then takes no more requests, lets work reach a
// point where it can resume, and sends the events that this caused.
func (r *Runtime) serve(ctx context.Context, listener net.Listener) error {
	serving, stopServing := context.WithCancel(ctx)
	defer stopServing()
	working, stopWorking := context.WithCancel(context.WithoutCancel(ctx))
	defer stopWorking()
	context.AfterFunc(serving, func() { time.AfterFunc(shutdownGrace, stopWorking) })

	var tasks sync.WaitGroup
	for _, task := range append(r.tasks, r.relay.run) {
		tasks.Go(func() { task(serving, working) })
	}
	server := &http.Server{
		Handler:           r.routes(serving),
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ReadTimeout:       bodyTimeout, // for a body that is refused unread, which the server reads on to discard
		BaseContext:       func(net.Listener) context.Context { return working },
		ErrorLog:          slog.NewLogLogger(r.Log.Handler(), slog.LevelWarn),
	}
	safehttp.LimitConnections(server)
	if r.tls != nil {
		listener = tls.NewListener(listener, r.tls)
	}
	var serveErr error
	tasks.Go(func() {
		defer stopServing()
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			serveErr = err
		}
	})
	r.Log.Info("listening", "address", listener.Addr().String())

	<-serving.Done()
	shutdownErr := server.Shutdown(working)
	tasks.Wait()
	r.relay.flushBriefly(working)
	r.Log.Info("stopped")
	return cmp.Or(serveErr, shutdownErr)
}
