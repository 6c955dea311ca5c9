package intake_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/secret"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/xlsxtest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

// Each file has one receipt, with ID in the place of its message's id.
func TestWaysToSaveOneReceipt(t *testing.T) {
	t.Parallel()
	const (
		object = `{"messageId":"ID","operatorId":"MTN_AF","to":"+93770000001","senderId":"Café","finalState":"DELIVRD","eventTimestamp":"2026-03-01T10:05:07Z","segmentCount":2}`
		header = "messageId,operatorId,to,senderId,finalState,eventTimestamp,segmentCount\n"
		row    = "ID,MTN_AF,+93770000001,Café,DELIVRD,2026-03-01T10:05:07Z,2\n"
	)
	utf16, cp1256 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder(), charmap.Windows1256.NewEncoder()
	text := func(s string) func(string) string {
		return func(id string) string { return strings.Replace(s, "ID", id, 1) }
	}
	l := ledgertest.New(t)
	*l.Config = *ledgertest.Must(config.Parse("config", []byte("files: {encoding: cp1256, dateOrder: day-first}")))(t)
	files := []func(id string) string{
		text(object), text("[" + object + "]"), text("[\r\n  " + strings.ReplaceAll(object, ",", ",\r\n    ") + ",\r\n]\r\n"),
		text("{\n" + object[1:]), text(header + row), text(strings.ReplaceAll(header+row, "\n", "\r")),
		text("Operator id;all\n\nMessage Id;OPERATOR;Operator_Id;Dest Addr;sender id;Stat;Delivered At;Segment Count;Note\n;;\n" +
			"ID;x; mtn af ;۰۷۷ ۰۰۰ ۰۰۰۱;Cafe\u0301;Delivered;01/03/2026 2:35:07 PM;2,0;\"a;\nb\"\n"),
		func(id string) string {
			return ledgertest.Must(utf16.String(text(strings.ReplaceAll(header+row, ",", "\t"))(id)))(t)
		},
		func(id string) string { return ledgertest.Must(cp1256.String(text(header + row)(id)))(t) },
		func(id string) string {
			return xlsxtest.Workbook([][]any{{"Notes"}}, [][]any{
				{"Receipts"}, nil, {"messageId", "operatorId", nil, "to", "senderId", "stat", "eventTimestamp", "segmentCount"},
				{id, "MTN", nil, 93770000001.0, "Café", "DELIVRD", xlsxtest.Date(46082 + (14*3600+35*60+7)/86400.0), 2.0},
			})
		},
	}
	for n, file := range files {
		if summary := l.TakeFile(l.File("receipts", file(traffic.ID("message", n)))); summary.Received != 1 || summary.Recorded != 1 {
			t.Fatalf("file %d: %+v", n, summary)
		}
	}
	rows := l.Records()
	for n, row := range rows {
		first := rows[0].Record
		first.ID, first.MessageID, first.SourceEventID = row.ID, row.MessageID, row.SourceEventID
		first.Position, first.CreatedAt, first.NumbersDigest = row.Position, row.CreatedAt, row.NumbersDigest
		if diff := cmp.Diff(first, row.Record); diff != "" {
			t.Errorf("file %d: %s", n, diff)
		}
	}
}

func TestBadRowCostsOnlyItself(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	row := func(n int, to, sender, at string) string {
		return fmt.Sprintf("%s,AWCC,%s,%s,DELIVRD,%s\n", traffic.ID("message", n), to, sender, at)
	}
	const to, at = "0700000001", "2026-03-01 15:00"
	rows := []string{
		row(2, to, `"stray`, at), row(3, to, "fine", at), row(4, to, "A,B", at), row(5, "9.37E+10", "x", at),
		row(6, to, "Caf\xe9", at), row(7, to, "x", "03/04/2026 15:00"), row(8, to, strings.Repeat("x", 70_000), at), row(9, to, `"quoted"`, at),
	}
	expect(t, l.TakeFile(l.File("r.csv", "messageId,operatorId,to,from,stat,deliveredAt\n"+strings.Join(rows, ""))), intake.Summary{Recorded: 2, Quarantined: 6})
	keeper := ledgertest.Must(secret.NewKeeper(t.Context(), l.Store, l.Encoder.Transit))(t)
	want := map[int64]string{2: "quote", 4: "more cells", 5: "a spreadsheet rounded", 6: "--encoding", 7: "--date-order", 8: "64 KiB"}
	for _, entry := range l.Parked(cdr.Quarantined) {
		kept := string(ledgertest.Must(keeper.RevealInput(t.Context(), entry))(t))
		if !strings.Contains(entry.Detail, want[entry.Line]) || !strings.Contains(kept, traffic.ID("message", int(entry.Line))) {
			t.Errorf("line %d: %s: %.200s", entry.Line, entry.Detail, kept)
		}
	}

	// Once the cause is known, no line needs editing.
	*l.Config = *ledgertest.Must(config.Parse("config", []byte("files: {encoding: latin1, dateOrder: month-first}")))(t)
	expect(t, resubmit(t, l, withReason("INVALID_FIELD")), intake.Summary{Resolved: 2, StillParked: 1})
}
