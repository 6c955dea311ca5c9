package export_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sync/errgroup"

	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

func delivered(l *Ledger, name string) *bytes.Reader { return bytes.NewReader(l.Delivered(name)) }

func TestFilesAddUpToTheTraffic(t *testing.T) {
	t.Parallel()
	l := New(t)
	l.Config.Limits.EventsPerFile = 40
	var receipts strings.Builder
	want := Must(traffic.Write(&receipts, 2, 800, Start, 30*time.Hour))(t)
	l.TakeFile(l.File("receipts.jsonl", receipts.String()))
	l.Seal(FirstDay + 1)
	var racers errgroup.Group
	for range 2 {
		racers.Go(func() error {
			_, encoding := l.Encoder.Through(t.Context(), FirstDay+1)
			_, signing := l.Signer.SignAll(t.Context())
			_, delivering := l.Courier.DeliverAll(t.Context())
			return errors.Join(encoding, signing, delivering)
		})
	}
	if err := racers.Wait(); err != nil {
		t.Fatal(err)
	}

	owed, events := map[string]int64{}, int64(0)
	for _, operator := range l.Config.Operators {
		for i, file := range l.Files(operator.ID) {
			summary := Must(tap.Check(delivered(l, file.FileName), nil))(t)
			if wantName := fmt.Sprintf("TD%s%s%05d", l.Config.Sender, operator.TADIG, i+1); file.FileName != wantName || summary.Events > 40 || file.Retries > 0 {
				t.Errorf("%s has %d events and %d retries; want %s", file.FileName, summary.Events, file.Retries, wantName)
			}
			if events += summary.Events; summary.Events > 0 {
				owed[string(operator.ID)+" "+summary.Currency] += summary.TotalCharge
			}
		}
	}
	if diff := cmp.Diff(want.Owed, owed); diff != "" || events != want.Recorded-want.Unpriced {
		t.Errorf("%d events; %s", events, diff)
	}
	if files := l.Files("SALAAM"); len(files) != 2 || files[0].Records+files[1].Records != 0 {
		t.Errorf("an operator with only unpriced records must get a notification a day, got %+v", files)
	}
	l.MustVerify()
}

func TestEventsFollowTheirRecords(t *testing.T) {
	t.Parallel()
	cases := []struct {
		members []any
		want    string
	}{
		{[]any{"senderId", "Café"}, `"msisdn":"93700000000"}},"chargedPartyStatus":1,"nonChargedNumber":"Caf%C3%A9"`},
		{[]any{"senderId", " "}, `"chargedPartyStatus":1,"nonChargedNumber":"UNKNOWN"`},
		{[]any{"senderId", "+93790000009"}, `"msisdn":"93790000009"}},"chargedPartyStatus":0,"nonChargedNumber":"93700000002"`},
		{[]any{"finalState", "DELETED"}, `"messageStatus":3`},
		{[]any{"finalState", "REJECTD", "segmentCount", 2}, `"State:REJECTED","Segments:2"`},
		{[]any{"billingIndicator", "FREE"}, `"charge":0`},
		{[]any{"submittedAt", "2026-03-01T10:09:00Z"}, `"depositTimeStamp":{"localTimeStamp":"20260301143000"`},
	}
	l := New(t, "AWCC")
	l.Config.Limits.EventsPerFile = 1
	for n, c := range cases {
		l.Take(traffic.New(n, Start).With(c.members...))
	}
	l.Settle(FirstDay)
	files := l.Files("AWCC")
	for n, c := range cases {
		var dump strings.Builder
		if err := tap.Dump(&dump, delivered(l, files[n].FileName)); err != nil || !strings.Contains(dump.String(), c.want) {
			t.Errorf("want %s (%v) in\n%s", c.want, err, &dump)
		}
	}
}

func TestUnencodableRecordDoesNotHoldTheFile(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC")
	l.Price(strings.Replace(traffic.Tariffs, "0.020000", "1073.741824", 1), traffic.Accounts) // two parts cost 2^31
	l.Take(traffic.New(1, At(1)), traffic.New(2, At(2)).With("segmentCount", 2), traffic.New(3, At(3)).With("direction", "MO"), traffic.New(4, At(4)))
	l.Settle(FirstDay)

	if files := l.Files("AWCC"); len(files) != 1 || files[0].Records != 2 || files[0].Quarantined != 2 || files[0].TotalCharge.String() != "2147.483648" {
		t.Errorf("got %+v", files)
	}
	var states []cdr.State
	for _, row := range l.Records() {
		states = append(states, row.State)
	}
	if diff := cmp.Diff([]cdr.State{cdr.Exported, cdr.Aggregated, cdr.Aggregated, cdr.Exported}, states); diff != "" {
		t.Error(diff)
	}
	l.MustVerify()
	l.Tamper(t, `DELETE FROM cdr.export_quarantine WHERE cdr_sequence = 2`)
	if len(l.Breaks()) == 0 {
		t.Error("a record that is nowhere went unnoticed")
	}
}

func TestEveryUnencodableRecordIsInAManifest(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC")
	l.Config.Limits.EventsPerFile = 1
	l.Take(traffic.New(1, At(1)), traffic.New(2, At(2)).With("chargeType", "P2P", "to", "4040"), traffic.New(3, At(3)).With("direction", "MO"))
	l.Settle(FirstDay)
	if files := l.Files("AWCC"); len(files) != 3 || files[2].Records != 0 || files[2].Quarantined != 1 {
		t.Errorf("got %+v", files)
	}
	if money := l.Reconcile(FirstDay)[0].Money["AFN"]; money.Unexportable.String() != "0.020000" || l.Differences() != nil {
		t.Errorf("reconciled as %+v: %v", money, l.Differences())
	}
	l.MustVerify()
}

func TestDayIsHeld(t *testing.T) {
	t.Parallel()
	l := New(t)
	l.Take(traffic.New(1, At(1)))
	Must(l.Sealer.Through(t.Context(), l.Config.Zone.FirstHour(FirstDay+1)-2))(t)
	if done := Must(l.Encoder.Through(t.Context(), FirstDay))(t); done.Files > 0 {
		t.Fatal("a day was exported with an hour unsealed")
	}
	l.Seal(FirstDay)
	l.Tamper(t, `UPDATE cdr.records SET charge_amount = 9`)
	done, err := l.Encoder.Through(t.Context(), FirstDay)
	if _, broken := errors.AsType[chain.Break](err); !broken || done.Files != 6 || len(l.Files("AWCC")) > 0 {
		t.Errorf("want only the altered chain held; got %d files, %v", done.Files, err)
	}
}

func TestFailedDayLeavesNoGap(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC")
	l.KeepRolesApart()
	l.Config.Limits.EventsPerFile = 1
	l.Take(traffic.New(1, At(1)), traffic.New(2, At(2)))
	l.Seal(FirstDay)
	admin := l.Connect(t)
	// The day's last write fails, after its files have reached storage.
	Must(admin.Exec(t.Context(), `REVOKE UPDATE (next_to_export) ON cdr.chains FROM cdr_exporter`))(t)
	if _, err := l.Encoder.Through(t.Context(), FirstDay); err == nil {
		t.Fatal("no failure")
	}
	Must(admin.Exec(t.Context(), `GRANT UPDATE (next_to_export) ON cdr.chains TO cdr_exporter`))(t)
	l.Settle(FirstDay)
	if files := l.Files("AWCC"); len(files) != 2 || files[0].Sequence != 1 || files[1].PreviousSHA256 != files[0].SHA256 {
		t.Errorf("got %+v", files)
	}
	l.MustVerify()
}

func TestSequenceWrapsOnTheWireOnly(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC")
	l.Settle(FirstDay)
	l.Tamper(t, `UPDATE cdr.exports SET file_sequence_number = 99999`)
	l.Seal(FirstDay + 1)
	Must(l.Encoder.Through(t.Context(), FirstDay+1))(t)
	if file := l.Files("AWCC")[1]; file.Sequence != 100_000 || !strings.HasSuffix(file.FileName, "00001") {
		t.Errorf("number %d is %s", file.Sequence, file.FileName)
	}
}

func TestLiveFilesStartTheirOwnSeries(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC")
	l.Settle(FirstDay)
	l.Config.Live = true
	l.Settle(FirstDay + 1)
	if file := l.Files("AWCC")[1]; !strings.HasPrefix(file.FileName, "CD") || file.Sequence != 1 {
		t.Errorf("number %d is %s", file.Sequence, file.FileName)
	}
	l.MustVerify()
}
