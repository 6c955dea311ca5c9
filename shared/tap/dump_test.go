package tap_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

func isOneLineOfJSON(text string) bool {
	return json.Valid([]byte(text)) && strings.Index(text, "\n") == len(text)-1
}

func TestDumpNamesEveryItem(t *testing.T) {
	for _, notation := range []string{mixedBatch, scuBatch, notification, ack} {
		got, err := dump(encode(t, notation))
		if err != nil || !isOneLineOfJSON(got) || strings.Contains(got, `"tag`) || got != expect.Must(dump(encode(t, indefinite(notation))))(t) {
			t.Errorf("got %s, %v", got, err)
		}
	}
}

func TestDumpLosesNothing(t *testing.T) {
	for _, c := range []struct{ file, old, new, want string }{
		{mixedBatch, "415=987654321", "415=5", `"totalCharge":5,`},
		{mixedBatch, "62=4000", "62=xff", `"charge":-1`},
		{mixedBatch, "184=1)", "184=1 45=x00ff)", `"callReference":"00ff"`},
		{mixedBatch, "407=x1a2b", "407=x1a2f", `"calledNumber":"1a2"`},
		{scuBatch, "402='SHOP'", "402=x225c0ae9", `"nonChargedNumber":"\"\\\u000A\u00E9"`},
		{scuBatch, "67=1", "67=1 999=xbeef", `"chargedPartyStatus":1,"tag999":"beef",`},
		{scuBatch, "67=1", "999(998=x01 62=2 3())", `"tag999":[{"tag998":"01"},{"tag62":"02"},{"tag3":[]}]`},
		{scuBatch, "67=1", "67=x", `"tag67":""`},
		{scuBatch, "163='A:1'", "62=1", `"operatorSpecInformation":[{"tag62":"01"},"B:2"]`},
		{ack, "182='BBBBB'", "196='B' 9=1 9=2", `{"acknowledgement":{"sender":"AAAAA","sender@13":"B","tag9":"01","tag9@21":"02",`},
		{rap, "555='00040'", "555='00001'", `"returnDetails":[{"stopReturn":{"lastSeqNumber":"00001"}},`},
		{rap, "109='00042'", "109='00002'", `{"severeReturn":{"fileSequenceNumber":"00002","serviceCentreUsage":{"basicInformation":`},
	} {
		if got, err := dump(encode(t, edit(t, c.file, c.old, c.new))); err != nil || !isOneLineOfJSON(got) || !strings.Contains(got, c.want) {
			t.Errorf("want %s (%v) in\n%s", c.want, err, got)
		}
	}
}

func TestDumpStopsWhenItCannotWrite(t *testing.T) {
	for _, events := range []int{1, 1000} {
		file := bytes.NewReader(encode(t, edit(t, scuBatch, scu, strings.Repeat(scu, events))))
		if err := tap.Dump(new(fullAfter), file); !errors.Is(err, errDiskFull) || events > 1 && file.Len() == 0 {
			t.Errorf("%d events: got %v with %d bytes unread", events, err, file.Len())
		}
	}
}
