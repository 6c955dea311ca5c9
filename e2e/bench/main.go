// Command bench measures the built programs beside their references, in one
// run, and prints the ratios. docs/performance.md gives the method.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
)

var (
	receipts   = flag.Int("receipts", 1_000_000, "how many messages to record")
	bin        = flag.String("bin", "bin", "the folder of the built programs")
	parts      = flag.String("parts", "file,nats,kannel,latency,tap", "what to measure; ingest is the first step of file, with COPY in as its only reference")
	references = flag.Bool("references", true, "measure the references too")
	tuning     = flag.String("tune", "", "PostgreSQL's settings, as NAME=VALUE,...; the rest are those of a data folder")
	stage      = flag.String("stage", "", "run one stage on the ledger that the environment names; bench calls itself so")
)

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if *stage != "" {
		runStage(ctx, *stage)
		return
	}
	r := newRig(ctx)
	defer r.close()
	var got results
	if wanted("file") || wanted("ingest") {
		r.measureFile(ctx, &got)
	}
	if wanted("nats") {
		got.nats = r.measureBacklog(ctx)
	}
	if wanted("kannel") {
		got.kannel = r.measureKannel(ctx)
	}
	if wanted("latency") {
		got.latencies = r.measureLatency(ctx)
	}
	if wanted("tap") {
		got.writeTAP, got.checkTAP = r.measureTAP()
	}
	got.print(os.Stdout)
}

// wanted reports whether -parts names this part.
func wanted(part string) bool { return slices.Contains(strings.Split(*parts, ","), part) }

// check ends the run by a panic, so that the servers are stopped on the way out.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

// must is check for a call that also returns a value.
func must[T any](value T, err error) T {
	check(err)
	return value
}

// expect keeps a run that did less than it should from giving a figure.
func expect(what string, got, want int) {
	if got != want {
		panic(fmt.Sprintf("%s: %d, want %d", what, got, want))
	}
}
