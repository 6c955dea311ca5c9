//go:build corpus

package tap_test

import (
	"bytes"
	"os"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/corpustest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

func TestCorpusStoredFiles(t *testing.T) {
	for name, want := range map[string]string{
		"tap-public/TDAUTPTEUR0100303.tap311":              "batch 3.11 1 25000 2500 SDR",
		"tap-public/TDAUTPTEUR0100006_CONTRANS.TAP311":     "batch 3.11 8 37517 0 SDR",
		"tap-public/TDAUTPTEUR0100304_Notification.tap311": "notification 3.11 0 0 0 SDR",
		"tap-worked/TDAAAHBAAAOP00001":                     "batch 3.12 3 52500 0 USD",
		"tap-worked/TDAAAHBAAAOP00002":                     "notification 3.12 0 0 0 SDR",
		"tap-worked/TDAAAHBAAAOP00003":                     "batch 3.12 1 10000 0 USD",
		"tap-worked/RTAAAHBAAAOP00001":                     "rap 3.12 2 52500 0 USD",
		"tap-worked/ATAAAOPAAAHB00001":                     "ack  0 0 0 SDR",
	} {
		expectStoredFile(t, corpustest.Path(t, name), want)
	}
}

// The worked batch is written again. That must give the bytes that two ASN.1 compilers give,
// except that our files are available as soon as they are created.
func TestCorpusWorkedBatchIsWrittenAlike(t *testing.T) {
	worked := expect.Must(os.ReadFile(corpustest.Path(t, "tap-worked/TDAAAHBAAAOP00001")))(t)
	batch := expect.Must(tap.NewBatch(new(bytes.Buffer), "USD", "447700900000"))(t)
	for _, e := range eventsOfDump(t, expect.Must(dump(worked))(t)) {
		expect.NoError(t, batch.Add(e))
	}
	midnight := time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC)
	var got bytes.Buffer
	expect.NoError(t, batch.Finish(&got, tap.Header{
		Sender: "AAAHB", Recipient: "AAAOP", Sequence: 1, Test: true, Created: midnight.Add(10 * time.Minute), CutOff: midnight,
	}))
	if want := bytes.Replace(worked, []byte("20260302001500"), []byte("20260302001000"), 1); !bytes.Equal(got.Bytes(), want) {
		t.Errorf("got  %x\nwant %x", &got, want)
	}
}
