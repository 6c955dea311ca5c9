package export_test

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func goLive(l *Ledger) {
	awcc, _ := l.Config.Operator("AWCC")
	l.Config.Live, l.Config.Sender, awcc.TADIG = true, "AAAHB", "AAAOP"
}

func expectFiles(t *testing.T, l *Ledger, kind cdr.ExportType, want ...string) {
	t.Helper()
	var got []string
	for _, file := range l.FilesOf("AWCC", kind) {
		got = append(got, fmt.Sprint(file.FileName, " ", file.Records, " ", file.TotalCharge, " ", file.DeliveryState))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestAMessageStaysInTheSeriesOfItsFirstDay(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC", "SALAAM")
	rerate := func(n int, charge cdr.Amount) {
		l.Adjust(store.AdjustmentRequest{Of: l.Latest(n).ID, Type: cdr.ReRate, Amount: &charge})
	}
	l.Take(traffic.New(1, Start), traffic.New(2, Start).With("operatorId", "SALAAM"))
	l.Settle(FirstDay)
	goLive(l)
	l.Take(traffic.New(3, At(24*60)))
	rerate(1, 1)
	rerate(2, 2) // it had no price, and so was in no file
	l.Settle(FirstDay + 1)
	rerate(1, 3)
	rerate(3, 4)
	l.Settle(FirstDay + 2)
	l.Answer()

	expectFiles(t, l, cdr.TAP312,
		"TDXXX00XXX0100001 1 0.020000 ACKED",
		"CDAAAHBAAAOP00001 1 0.020000 ACKED", "TDXXX00XXX0100002 1 0.000001 ACKED", "CDAAAHBAAAOP00002 0 0.000000 ACKED",
		"TDXXX00XXX0100003 1 0.000003 ACKED", "CDAAAHBAAAOP00003 1 0.000004 ACKED")
	expectFiles(t, l, cdr.RAP15,
		"RTXXX00XXX0100001 1 0.020000 ACKED", "RCAAAHBAAAOP00001 1 0.020000 ACKED", "RTXXX00XXX0100002 1 0.000001 ACKED")
	expectFiles(t, l, cdr.CSVAncillary,
		"XTXXX00XXX0100001.csv 1 0.000000 ACKED", "XCAAAHBAAAOP00001.csv 1 0.000000 ACKED", "XTXXX00XXX0100002.csv 1 0.000000 ACKED",
		"XTXXX00XXX0100003.csv 1 0.000000 ACKED", "XCAAAHBAAAOP00002.csv 1 0.000000 ACKED")
	if priced := l.Files("SALAAM")[1]; priced.FileName[:2] != "TD" || priced.Records != 1 {
		t.Errorf("%s has %d records", priced.FileName, priced.Records)
	}
	if l.MustVerify(); l.Differences() != nil {
		t.Error(l.Differences())
	}
}

func TestARejectedFileIsReplacedInItsOwnSeries(t *testing.T) {
	t.Parallel()
	l := New(t, "AWCC")
	l.Config.AncillaryCSV = false
	l.Take(traffic.New(1, Start))
	l.Receiver.Variants = []cdr.SchemaVariant{"atra-tap-v1"}
	l.Settle(FirstDay)
	l.Answer()
	l.Receiver.Variants = nil
	goLive(l)
	l.Settle(FirstDay + 1)
	l.Answer()
	expectFiles(t, l, cdr.TAP312,
		"TDXXX00XXX0100001 1 0.020000 REJECTED", "TDXXX00XXX0100002 1 0.020000 ACKED", "CDAAAHBAAAOP00001 0 0.000000 ACKED")
	if l.MustVerify(); l.Differences() != nil {
		t.Error(l.Differences())
	}
}
