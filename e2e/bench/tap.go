package main

import (
	"bytes"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// measureTAP writes full files of typical events in memory, and reads them with every check.
func (r *rig) measureTAP() (write, read measurement) {
	events := min(*receipts, 200_000)
	files := min(*receipts/events, 5)
	header := tap.Header{
		Sender: "AAAAA", Recipient: "BBBBB", Sequence: 1, Test: true,
		Created: time.Now(), CutOff: dayStart.Add(24 * time.Hour),
	}
	event := tap.Event{MSISDN: "93700000001", OtherParty: "DEMOBANK", Status: tap.Delivered, Info: [][]byte{
		[]byte("CdrId:cdr_" + strings.Repeat("7", 26)), []byte("RowHash:" + strings.Repeat("5a", 32)),
		[]byte("State:DELIVERED"), []byte("Segments:1"),
	}}
	// The memory is touched first, or the first file would pay for getting it.
	spool := bytes.NewBuffer(bytes.Repeat([]byte{1}, 400*events))
	file := bytes.NewBuffer(bytes.Repeat([]byte{1}, 400*events))
	write = r.timed("write TAP", files*events, func() spent {
		for range files {
			spool.Reset()
			file.Reset()
			batch := must(tap.NewBatch(spool, "AFN", "15550100"))
			for n := range events {
				event.Deposit = dayStart.Add(time.Duration(n) * 400 * time.Millisecond)
				event.Completion = event.Deposit.Add(5 * time.Second)
				event.Charge = int64(n)
				check(batch.Add(&event))
			}
			check(batch.Finish(file, header))
		}
		return spent{}
	})
	read = r.timed("check TAP", files*events, func() spent {
		for range files {
			summary := must(tap.Check(bytes.NewReader(file.Bytes()), func(*tap.ReadEvent) error { return nil }))
			expect("events read", int(summary.Events), events)
		}
		return spent{}
	})
	return write, read
}
