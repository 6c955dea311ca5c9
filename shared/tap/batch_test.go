package tap_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

var (
	kabul  = time.FixedZone("", 4*3600+1800)
	start  = time.Date(2026, 3, 1, 10, 0, 0, 0, kabul)
	header = tap.Header{
		Sender: "AAAAA", Recipient: "BBBBB", Sequence: 42, Test: true,
		Created: time.Date(2026, 3, 2, 2, 0, 0, 0, kabul), CutOff: time.Date(2026, 3, 2, 0, 0, 0, 0, kabul),
	}
)

// event returns a typical event, changed by each of changes.
func event(changes ...func(*tap.Event)) *tap.Event {
	e := &tap.Event{
		MSISDN: "12025550123", OtherParty: "SHOP", Status: tap.Delivered,
		Deposit: start, Completion: start.Add(5 * time.Second), Charge: 12500,
		Info: [][]byte{
			[]byte("CdrId:0195513c-7a00-7000-8000-000000000001"), []byte("RowHash:" + strings.Repeat("5a", 32)),
			[]byte("State:DELIVERED"), []byte("Segments:1"),
		},
	}
	for _, change := range changes {
		change(e)
	}
	return e
}

func newBatch(t testing.TB) *tap.Batch {
	return expect.Must(tap.NewBatch(new(bytes.Buffer), "AFN", "15550100"))(t)
}

func finish(t testing.TB, batch *tap.Batch, events ...*tap.Event) []byte {
	t.Helper()
	for _, e := range events {
		if err := batch.Add(e); err != nil {
			t.Fatal(err)
		}
	}
	var file bytes.Buffer
	if err := batch.Finish(&file, header); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestBatchLayout(t *testing.T) {
	got := finish(t, newBatch(t), event(func(e *tap.Event) { e.MSISDN, e.Info = "12125", e.Info[2:] }))
	want := encode(t, `1(
		4(196='AAAAA' 182='BBBBB' 109='00042' 108(16='20260302020000' 231='+0430') 227(16='20260302000000' 231='+0430')
		  107(16='20260302020000' 231='+0430') 201=3 189=12 110='T')
		5(135='AFN' 210='AFN' 80(106(105=0 159=0 104=1)) 244=6)
		6(234(233(232=0 231='+0430')) 188(183(184=0 186=2 400='15550100')))
		8(143(141=0 142='SMS'))
		3(12(191(430(286(152=x12125f)) 67=1 402='SHOP') 184=0 69(66='E' 105=0 64(63(71='00' 62=12500)))
		  192(144=2 170=1 145=0 141=0) 193(88(16='20260301100000' 232=0) 76(16='20260301100005' 232=0) 73='C')
		  162(163='State:DELIVERED' 163='Segments:1')))
		15(101(16='20260301100005' 231='+0430') 133(16='20260301100005' 231='+0430') 415=12500 226=0 225=0 43=1))`)
	if !bytes.Equal(got, want) {
		t.Errorf("got  %x\nwant %x", got, want)
	}
}

// Stored files are hashed and signed, so these bytes may never change.
func TestGoldenFile(t *testing.T) {
	got := finish(t, newBatch(t), event(),
		event(func(e *tap.Event) {
			e.MSISDN, e.Originating, e.OtherParty, e.Charge = "447700900123", true, "12025550199", math.MaxInt32
		}),
		event(func(e *tap.Event) {
			e.OtherParty, e.Status, e.Completion = " Café 100%", tap.Expired, start.Add(time.Hour).In(time.FixedZone("", -3*3600))
		}),
		event(func(e *tap.Event) { e.OtherParty, e.Status, e.Charge, e.Info = "", tap.Undeliverable, 0, nil }))
	if want := expect.Must(os.ReadFile("testdata/" + header.FileName()))(t); !bytes.Equal(got, want) {
		t.Errorf("got  %x\nwant %x", got, want)
	}
	if got, want := expect.Must(dump(got))(t), string(expect.Must(os.ReadFile("testdata/"+header.FileName()+".json"))(t)); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestNotificationLayout(t *testing.T) {
	live := header
	live.Test, live.Sequence = false, 100000
	var got bytes.Buffer
	want := encode(t, `2(196='AAAAA' 182='BBBBB' 109='00001' 108(16='20260302020000' 231='+0430')
		107(16='20260302020000' 231='+0430') 227(16='20260302000000' 231='+0430') 201=3 189=12)`)
	if err := tap.WriteNotification(&got, live); err != nil || !bytes.Equal(got.Bytes(), want) {
		t.Errorf("got  %x, %v\nwant %x", &got, err, want)
	}
}

func TestFileNameWraps(t *testing.T) {
	for sequence, want := range map[int64]string{1: "00001", 99999: "99999", 100000: "00001", 199998: "99999", 199999: "00001"} {
		if got := (tap.Header{Sender: "AAAAA", Recipient: "K0001", Sequence: sequence}).FileName(); got != "CDAAAAAK0001"+want {
			t.Errorf("file %d is named %s", sequence, got)
		}
	}
}

func TestChargesAndTotalsAtTheBoundaries(t *testing.T) {
	for total, charges := range map[int64][]int64{
		0: {0}, 127: {127}, 128: {128}, 32767: {32767}, 32768: {32768}, 40000: {40000},
		1 << 31: {math.MaxInt32, 1}, 1 << 32: {math.MaxInt32, math.MaxInt32, 2},
	} {
		batch := newBatch(t)
		var events []*tap.Event
		for _, charge := range charges {
			events = append(events, event(func(e *tap.Event) { e.Charge = charge }))
		}
		summary, err := check(finish(t, batch, events...))
		if err != nil || summary.TotalCharge != total || batch.TotalCharge() != total || batch.Count() != int64(len(charges)) {
			t.Errorf("%v: read %d, %v; the batch says %d in %d", charges, summary.TotalCharge, err, batch.TotalCharge(), batch.Count())
		}
	}
}

func TestOtherPartyIsEscaped(t *testing.T) {
	for party, want := range map[string]string{
		"": "UNKNOWN", "UNKNOWN": "%55NKNOWN", "%55NKNOWN": "%2555NKNOWN", "unknown": "unknown", "+1 2": "+1 2",
		" ": "%20", "  A B  ": "%20%20A B%20%20", "Café": "Caf%C3%A9", "\x00\x7f\xff": "%00%7F%FF", "بانک": "%D8%A8%D8%A7%D9%86%DA%A9",
	} {
		file := finish(t, newBatch(t), event(func(e *tap.Event) { e.OtherParty = party }))
		if _, err := check(file); err != nil || !bytes.Contains(file, encode(t, `402='`+want+`'`)) {
			t.Errorf("%q is not written as %s (%v)", party, want, err)
		}
	}
}

func TestUnencodableEventLeavesTheBatchAsItWas(t *testing.T) {
	want := finish(t, newBatch(t), event(), event())
	in := func(offset int) time.Time { return start.In(time.FixedZone("", offset)) }
	info := func(item string) func(*tap.Event) {
		return func(e *tap.Event) { e.Info = append(e.Info, []byte(item)) }
	}
	for _, c := range []struct {
		item   string
		change func(*tap.Event)
	}{
		{"charge", func(e *tap.Event) { e.Charge = 1 << 31 }},
		{"charge", func(e *tap.Event) { e.Charge = -1 }},
		{"msisdn", func(e *tap.Event) { e.MSISDN = "" }},
		{"msisdn", func(e *tap.Event) { e.MSISDN = "+12025550123" }},
		{"msisdn", func(e *tap.Event) { e.MSISDN = strings.Repeat("1", 19) }},
		{"messageStatus", func(e *tap.Event) { e.Status = tap.Deleted + 1 }},
		{"depositTimeStamp", func(e *tap.Event) { e.Deposit = time.Time{} }},
		{"depositTimeStamp", func(e *tap.Event) { e.Deposit = in(600) }},
		{"depositTimeStamp", func(e *tap.Event) { e.Deposit = in(-13*3600 - 900) }},
		{"completionTimeStamp", func(e *tap.Event) { e.Completion = in(14*3600 + 900) }},
		{"completionTimeStamp", func(e *tap.Event) { e.Completion = start.AddDate(8000, 0, 0) }},
		{"completionTimeStamp", func(e *tap.Event) { e.Completion = start.Add(-time.Second) }},
		{"operatorSpecInformation", info("")},
		{"operatorSpecInformation", info("          ")},
		{"operatorSpecInformation", info("Reason:café")},
		{"operatorSpecInformation", info(strings.Repeat("x", 1<<20))},
		{"nonChargedNumber", func(e *tap.Event) { e.OtherParty = strings.Repeat("%", 1<<19) }},
	} {
		batch := newBatch(t)
		first := batch.Add(event())
		err := batch.Add(event(func(e *tap.Event) { e.Deposit = in(3600) }, c.change))
		if first != nil || !errors.Is(err, tap.ErrUnencodable) || !strings.Contains(err.Error(), c.item) || regexp.MustCompile(`\d`).MatchString(err.Error()) {
			t.Errorf("%s: got %v, %v", c.item, first, err)
		}
		if !bytes.Equal(finish(t, batch, event()), want) {
			t.Errorf("%v: the refused event left a trace", err)
		}
	}
}

func TestOffsetTableHoldsAHundredCodes(t *testing.T) {
	batch := newBatch(t)
	for i := range 109 {
		at := start.In(time.FixedZone("", -13*3600+i*900))
		if err := batch.Add(event(func(e *tap.Event) { e.Deposit, e.Completion = at, at })); errors.Is(err, tap.ErrUnencodable) != (i >= 100) {
			t.Errorf("offset %d: %v", i, err)
		}
	}
	if summary, err := check(finish(t, batch)); err != nil || summary.Events != 100 {
		t.Errorf("got %d events, %v", summary.Events, err)
	}
}

func TestEachFileHasItsOwnTables(t *testing.T) {
	inUTC := event(func(e *tap.Event) { e.Deposit, e.Completion = start.UTC(), start.UTC() })
	for code, file := range map[string][]byte{"0": finish(t, newBatch(t), event()), "1": finish(t, newBatch(t), inUTC, event())} {
		if !bytes.Contains(file, encode(t, `233(232=`+code+` 231='+0430')`)) || !bytes.Contains(file, encode(t, `88(16='20260301100000' 232=`+code+`)`)) {
			t.Errorf("the event and the table should both use code %s: %s", code, expect.Must(dump(file))(t))
		}
	}
}

func TestAddDoesNotAllocate(t *testing.T) {
	batch, e := expect.Must(tap.NewBatch(bytes.NewBuffer(make([]byte, 0, 1<<20)), "AFN", "1"))(t), event(func(e *tap.Event) { e.OtherParty = "Café" })
	if got := testing.AllocsPerRun(1000, func() { _ = batch.Add(e) }); got != 0 || batch.Count() != 1001 {
		t.Errorf("%v allocations an event, over %d events", got, batch.Count())
	}
}

func TestMisuseIsRefused(t *testing.T) {
	_, err := tap.NewBatch(new(bytes.Buffer), "usd", "1")
	expect.Error(t, err, "localCurrency")
	_, err = tap.NewBatch(new(bytes.Buffer), "USD", "+1")
	expect.Error(t, err, "recEntityId")
	expect.Error(t, newBatch(t).Finish(io.Discard, header), "needs an event")

	for want, change := range map[string]func(*tap.Header){
		`"AAAAA\n" is not a TADIG`: func(h *tap.Header) { h.Sender += "\n" },
		`"bbbbb" is not a TADIG`:   func(h *tap.Header) { h.Recipient = "bbbbb" },
		"fileSequenceNumber":       func(h *tap.Header) { h.Sequence = 0 },
		"fileCreationTimeStamp":    func(h *tap.Header) { h.Created = time.Time{} },
		"transferCutOffTimeStamp":  func(h *tap.Header) { h.CutOff = time.Time{} },
	} {
		bad := header
		change(&bad)
		expect.Error(t, tap.WriteNotification(io.Discard, bad), want)
	}

	batch := newBatch(t)
	finish(t, batch, event())
	expect.Error(t, batch.Add(event()), "already finished")
	expect.Error(t, batch.Finish(io.Discard, header), "already finished")
}

var errDiskFull = errors.New("disk full")

// fullAfter accepts that many bytes.
type fullAfter int

func (room *fullAfter) Write(p []byte) (int, error) {
	if *room -= fullAfter(len(p)); *room < 0 {
		return 0, errDiskFull
	}
	return len(p), nil
}

func TestFinishNoticesAFaultySpoolOrWriter(t *testing.T) {
	type spool struct {
		io.Reader
		io.Writer
	}
	attempt := func(s io.ReadWriter, w io.Writer) error {
		batch := expect.Must(tap.NewBatch(s, "AFN", "15550100"))(t)
		return errors.Join(batch.Add(event()), batch.Finish(w, header))
	}
	expect.Error(t, attempt(bytes.NewBufferString("left over"), io.Discard), "did not return the events")
	expect.Error(t, attempt(spool{new(bytes.Buffer), io.Discard}, io.Discard), "did not return the events")
	expect.Error(t, attempt(spool{new(bytes.Buffer), new(fullAfter)}, io.Discard), "disk full")
	for room := range fullAfter(len(finish(t, newBatch(t), event()))) {
		if err := attempt(new(bytes.Buffer), &room); !errors.Is(err, errDiskFull) {
			t.Fatalf("got %v from a full disk", err)
		}
	}
}
