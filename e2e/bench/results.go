package main

import (
	"fmt"
	"io"
	"runtime"
	"text/tabwriter"
	"time"
)

// results has zeros for what was not measured.
type results struct {
	file, nats, kannel, seal, verify, verifyAll, export, mirror, writeTAP, checkTAP measurement
	copyIn, copyInParallel, copyOut, oneByOne, tessera                              measurement

	latencies []time.Duration // sorted
	stored    storage
}

const latencyBar = 100 * time.Millisecond

func (r results) print(out io.Writer) {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	say := func(format string, args ...any) { must(fmt.Fprintf(w, format+"\n", args...)) }
	// bar is the least ratio to the reference that is good enough, or 0 if there is none.
	row := func(path string, got measurement, reference string, against measurement, bar float64) {
		if got.perSecond == 0 {
			return
		}
		memory, comparison := "", "\t\t\t\t"
		if got.peakMiB > 0 {
			memory = fmt.Sprintf("%.0f", got.peakMiB)
		}
		if against.perSecond > 0 {
			ratio := got.perSecond / against.perSecond
			comparison = fmt.Sprintf("%s\t%.0f\t%.2f\t", reference, against.perSecond, ratio)
			if bar > 0 {
				comparison += fmt.Sprintf("%g\t%s", bar, verdict(ratio >= bar))
			}
		}
		say("%s\t%.0f\t%s\t%s", path, got.perSecond, memory, comparison)
	}
	parallel := fmt.Sprintf("COPY in, %d at once", runtime.NumCPU())
	million := measurement{perSecond: 1e6}

	say("\n%d messages on %d cores\n", *receipts, runtime.NumCPU())
	say("path\ta second\tMiB\treference\ta second\tratio\tbar\t")
	row("file to committed records", r.file, "COPY in", r.copyIn, 0.6)
	row("NATS to commit and ack", r.nats, "COPY in", r.copyIn, 0.4)
	row("Kannel's log to committed records", r.kannel, "COPY in", r.copyIn, 0.25)
	if *references && wanted("file") {
		row("file to committed records", r.file, parallel, r.copyInParallel, 0)
		row("NATS to commit and ack", r.nats, "one transaction a receipt", r.oneByOne, 10)
		row("NATS to commit and ack", r.nats, "Tessera", r.tessera, 1)
	}
	row("seal", r.seal, "COPY out", r.copyOut, 0.5)
	row("verify", r.verify, "COPY out", r.copyOut, 0.5)
	row("verify, with files and archive", r.verifyAll, "COPY out", r.copyOut, 0.5)
	row("export and sign", r.export, "COPY out", r.copyOut, 0.4)
	row("mirror", r.mirror, "COPY out", r.copyOut, 0)
	row("write TAP", r.writeTAP, "a million", million, 1)
	row("check TAP", r.checkTAP, "a million", million, 1)
	if len(r.latencies) > 0 {
		at := func(p int) time.Duration { return percentile(r.latencies, p).Round(time.Millisecond) }
		say("\npublish to commit at %d a second: median %s, p99 %s, longest %s; the bar for p99 is %s: %s",
			liveRate, at(50), at(99), at(100), latencyBar, verdict(at(99) < latencyBar))
	}
	if s := r.stored; s.records > 0 {
		say("\nbytes a record: %d with its indexes, %d of duplicate keys, %d of billing, %d in TAP and CSV files, %d in the archive",
			s.records, s.keys, s.billing, s.files, s.archive)
	}
	check(w.Flush())
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}
