package export_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/export"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

func dump(t testing.TB, l *Ledger, file store.File) string {
	var text strings.Builder
	NoError(t, tap.Dump(&text, delivered(l, file.FileName)))
	return text.String()
}

func changeSchema(t *testing.T, l *Ledger, p export.Proposal) {
	job := Must(export.Propose(t.Context(), l.API, p, Finance))(t)
	if _, err := l.Adjuster.Approve(t.Context(), job.ID, Finance); err == nil || Must(l.ActiveSchemas(t.Context()))(t)[p.ExportType].Variant == p.Variant {
		t.Error("one person changed the schema")
	}
	Must(l.Adjuster.Approve(t.Context(), job.ID, Lead))(t)
}

func TestReturnsQuoteWhatWasSentUnderAnotherSchema(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC")
	l.Take(traffic.New(1, Start), traffic.New(2, At(1)))
	l.Settle(FirstDay)
	changeSchema(t, l, export.Proposal{ExportType: cdr.TAP312, Variant: "atra-tap-v2"})
	old := l.Latest(2)
	l.Adjust(store.AdjustmentRequest{Of: old.ID, Type: cdr.ReRate, Amount: new(cdr.Amount(7))})
	last := l.Adjust(store.AdjustmentRequest{Of: l.Latest(2).ID, Type: cdr.ReRate, Amount: new(cdr.Amount(10_000))})
	l.Settle(FirstDay + 1)

	batches, rap := l.Files("AWCC"), l.FilesOf("AWCC", cdr.RAP15)[0]
	summary := Must(tap.Check(delivered(l, rap.FileName), func(event *tap.ReadEvent) error {
		if !bytes.Contains(l.Delivered(batches[0].FileName), event.Raw) {
			t.Error("the quoted event is not the one that was sent")
		}
		return nil
	}))(t)
	if rap.FileName != "RTXXX00XXX0100001" || summary.Events != 1 || summary.TotalCharge != 20_000 || batches[1].SchemaVariant != "atra-tap-v2" {
		t.Errorf("%s: %+v", rap.FileName, summary)
	}
	Says(t, dump(t, l, rap), `"Origin:SENDER_ADJUSTMENT"`, `"CdrId:`+old.ID.String(), `"pathItemId":3,"itemOccurrence":2`, `"errorCode":200`,
		`"AdjType:RE_RATE","AdjCdrId:`+last.ID.String()+`","Reason:as agreed","ExpCharge:10000"`)
	Says(t, dump(t, l, batches[1]), `"rapFileSequenceNumber":"00001"`, `"ReplacesCdrId:`+old.ID.String(), `"MessageId:`, `"utcTimeOffset":"+0000"`)
	if entries := Must(l.AuditPage(t.Context(), "SCHEMA_CHANGED", cdr.EventID{}, 9))(t); len(entries) != 1 || entries[0].Actor != "lead" {
		t.Errorf("audit entries: %v", entries)
	}
	l.MustVerify()
}

func TestADamagedFileIsNeverQuoted(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC")
	l.Take(traffic.New(1, Start))
	l.Settle(FirstDay)
	file := l.Files("AWCC")[0]
	damaged := bytes.Replace(l.Delivered(file.FileName), []byte("DEMOBANK"), []byte("DEMOBUNK"), 1)
	if err := os.WriteFile(filepath.Join(l.Folder, "objects", string(objects.ExportKey(file.Export))), damaged, 0o600); err != nil {
		t.Fatal(err)
	}
	l.Adjust(store.AdjustmentRequest{Of: l.Latest(1).ID, Type: cdr.Void})
	l.Seal(FirstDay + 1)
	_, err := l.Encoder.Through(t.Context(), FirstDay+1)
	Says(t, fmt.Sprint(err), "AWCC 2026-03-02 is held", "fileSha256")
}

func TestASecondRejectionWaitsForANewSchema(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC")
	l.Take(traffic.New(1, Start))
	l.Receiver.Variants = []cdr.SchemaVariant{"atra-tap-v1"}
	states := func() (all []string) {
		l.Settle(FirstDay)
		l.Answer()
		for _, file := range l.Files("AWCC") {
			all = append(all, fmt.Sprint(file.Sequence, " ", file.DeliveryState))
		}
		return append(all, string(l.Latest(1).State))
	}
	for _, want := range []string{"[1 REJECTED AGGREGATED]", "[1 REJECTED 2 REJECTED AGGREGATED]", "[1 REJECTED 2 REJECTED AGGREGATED]"} {
		Says(t, fmt.Sprint(states()), want)
	}
	if health := Must(l.Health(t.Context()))(t); health.Chains[0].Rejected == 0 {
		t.Errorf("nothing would raise the alert: %+v", health)
	}
	changeSchema(t, l, export.Proposal{ExportType: cdr.TAP312, Variant: "atra-tap-v1"})
	Says(t, fmt.Sprint(states()), "[1 REJECTED 2 REJECTED 3 ACKED ACKED]")
	if _, err := l.API.ReplayExport(t.Context(), l.Files("AWCC")[0].ID, Lead); fault.KindOf(err) != fault.Conflict {
		t.Errorf("a replaced file was replayed: %v", err)
	}
	if money := l.Reconcile(FirstDay)[0].Money["AFN"]; money.TAP.String() != "0.020000" || l.Differences() != nil {
		t.Errorf("%+v", money)
	}
	l.MustVerify()
}

func TestTheCSVHasEveryRowAndNoNumberOrFormula(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC", "ETS", "ROSHAN")
	l.Take(traffic.New(1, Start).With("senderId", "=1+1", "messageReference", "a\",\n@b", "from", "+93790000001"), traffic.New(2, Start).With("direction", "MO", "operatorId", "ETS"))
	l.Adjust(store.AdjustmentRequest{Of: l.Latest(1).ID, Type: cdr.Void})
	l.Settle(FirstDay)
	text := l.Delivered("XTXXX00XXX0100001.csv")
	rows := Must(csv.NewReader(bytes.NewReader(text)).ReadAll())(t)
	cell := func(row int, name string) string { return rows[row][slices.Index(rows[0], name)] }
	if len(rows) != 3 || cell(1, "senderIdRaw") != "'=1+1" || cell(1, "messageReference") != "a\",\n'@b" || cell(2, "owedChange") != "-0.020000" ||
		cell(1, "eventTimeStamp") != "2026-03-01T14:30:00.000+04:30" || bytes.Contains(text, []byte("790000001")) || bytes.Contains(text, []byte("700000001")) {
		t.Errorf("%s", text)
	}
	if unpriced := l.FilesOf("ETS", cdr.CSVAncillary); len(unpriced) != 1 || len(l.FilesOf("ROSHAN", cdr.CSVAncillary)) != 0 {
		t.Errorf("%+v", unpriced)
	}
	l.MustVerify()
}
