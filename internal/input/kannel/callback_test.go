package kannel

import (
	"maps"
	"net/url"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

func TestCallback(t *testing.T) {
	const common = "&i=AWCC&n=bank&p=%2B93700000001&P=BANK&I=04878c89-ad0b-4bc3-a320-635749d761f8"
	usual := fields{field.SMSCID: "AWCC", field.AccountID: "bank", field.To: "+93700000001", field.From: "BANK"}
	for query, want := range map[string]fields{
		"d=2&F=a1&T=1772344800&t=2001-01-01+00:00:00&A=" + url.QueryEscape(carrierText("UNDELIV")): {
			field.ReceiptedID: "a1", field.FinalState: "UNDELIV", field.ErrorCode: "011", field.Arrival: "2026-03-01T06:00:00Z",
			field.ReceiptText: "submit date:2603011029 done date:2603011030",
		},
		"d=8&F=a1&A=ACK%2F&T=%25T&t=2026-03-01+06:00:00": {field.ReceiptedID: "a1", field.FinalState: "ACCEPTD", field.Arrival: "2026-03-01T06:00:00Z"},
		"d=16&F=&A=NACK%2F0x0000000b%2FInvalid":          {field.FinalState: "REJECTD", field.ErrorCode: "0x0000000b"},
		"d=16&F=%25F&messageId=order-7":                  {field.FinalState: "REJECTD", field.MessageID: "order-7"},
		"d=66&F=a1":                                      {field.ReceiptedID: "a1", field.FinalState: "EVENT66"},
		"D=1&F=a1":                                       nil,
		"d=%25d&F=a1":                                    nil,
	} {
		parameters, err := url.ParseQuery(query + common)
		expect.NoError(t, err)
		var values field.Values
		isKannel := Callback(parameters.Get, &values)
		if got := fieldsOf(&values); isKannel != (want != nil) || isKannel && !maps.Equal(got, usual.with(want)) {
			t.Errorf("%s: got %v and %v", query, isKannel, got)
		}
	}
}
