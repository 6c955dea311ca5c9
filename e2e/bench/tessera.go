package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"os"
	"time"

	"github.com/transparency-dev/tessera"
	"github.com/transparency-dev/tessera/storage/posix"
	antispam "github.com/transparency-dev/tessera/storage/posix/antispam"
	"golang.org/x/mod/sumdb/note"
)

// By default Tessera takes batches of 256 and refuses entries once its filter is 2,048 behind. These let it run free.
const (
	tesseraBatch    = 4096
	tesseraInFlight = 4 * tesseraBatch
)

// measureTessera adds entries of a row's size to Tessera's POSIX log, by calls
// within this process, until its duplicate filter has them all.
func (l *ledger) measureTessera(ctx context.Context) measurement {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	row := l.cdrctlLine(ctx, "records", "--json")
	entries := min(*receipts, 1_000_000)
	folder := l.path("tessera")
	defer func() { _ = os.RemoveAll(folder) }() // Badger may still be writing; the rig's folder goes later

	key, _, err := note.GenerateKey(rand.Reader, "bench")
	check(err)
	filter := must(antispam.NewAntispam(ctx, folder+"/filter", antispam.AntispamOpts{PushbackThreshold: uint(entries)}))
	driver := must(posix.New(ctx, posix.Config{Path: folder}))
	options := tessera.NewAppendOptions().
		WithCheckpointSigner(must(note.NewSigner(key))).
		WithCheckpointInterval(time.Second).
		WithBatching(tesseraBatch, 100*time.Millisecond).
		WithAntispam(tessera.DefaultAntispamInMemorySize, filter)
	appender, shutDown, _, err := tessera.NewAppender(ctx, driver, options)
	check(err)
	defer func() { check(shutDown(ctx)) }()
	follower := filter.Follower(nil)

	l.settle(ctx)
	return l.timed("Tessera", entries, func() spent {
		// Before a slot is used again, its entry must be in the log. The last round only waits.
		var waiting [tesseraInFlight]tessera.IndexFuture
		for n := range entries + tesseraInFlight {
			slot := &waiting[n%tesseraInFlight]
			if *slot != nil {
				must((*slot)())
			}
			*slot = nil
			if n < entries {
				entry := bytes.Clone(row)
				binary.BigEndian.PutUint64(entry, uint64(n))
				*slot = appender.Add(ctx, tessera.NewEntry(entry))
			}
		}
		for must(follower.EntriesProcessed(ctx)) < uint64(entries) {
			check(ctx.Err())
			time.Sleep(10 * time.Millisecond)
		}
		return spent{}
	})
}
