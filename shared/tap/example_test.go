package tap_test

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// Read a TAP file, and list its events.
func ExampleCheck() {
	file, err := os.ReadFile("testdata/TDAAAAABBBBB00042") // for a large file, pass Check the open file
	if err != nil {
		log.Fatal(err)
	}
	// The totals come last in a file, so collect the events, and use them only once Check has returned.
	var charges []int64
	summary, err := tap.Check(bytes.NewReader(file), func(event *tap.ReadEvent) error {
		charges = append(charges, event.Charge)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}

	fmt.Printf("TAP %s %s from %s to %s\n", summary.Release, summary.Kind, summary.Sender, summary.Recipient)
	fmt.Println("charges:", charges)
	fmt.Printf("total: %d, in %s with %d decimals\n", summary.TotalCharge, summary.Currency, summary.Decimals)
	// Output:
	// TAP 3.12 batch from AAAAA to BBBBB
	// charges: [12500 2147483647 12500 0]
	// total: 2147508647, in AFN with 6 decimals
}

// Write a TAP file of one message, and read it back.
func ExampleNewBatch() {
	var spool bytes.Buffer // the events wait here until Finish
	batch, err := tap.NewBatch(&spool, "AFN", "15550100")
	if err != nil {
		log.Fatal(err)
	}
	sent := time.Date(2026, time.March, 1, 9, 30, 0, 0, time.UTC)
	err = batch.Add(&tap.Event{
		MSISDN:     "15550123",
		OtherParty: "MyBank",
		Status:     tap.Delivered,
		Deposit:    sent,
		Completion: sent.Add(2 * time.Second),
		Charge:     45_000, // 0.045 AFN
	})
	if err != nil {
		log.Fatal(err)
	}

	midnight := time.Date(2026, time.March, 2, 0, 0, 0, 0, time.UTC)
	header := tap.Header{Sender: "AAAAA", Recipient: "BBBBB", Sequence: 1, Test: true, Created: midnight, CutOff: midnight}
	var file bytes.Buffer
	if err := batch.Finish(&file, header); err != nil {
		log.Fatal(err)
	}

	summary, err := tap.Check(&file, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %d event, total %d\n", header.FileName(), summary.Events, summary.TotalCharge)
	// Output:
	// TDAAAAABBBBB00001: 1 event, total 45000
}
