package kannel

import (
	"encoding/json"
	"errors"
	"net/url"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/smpp"
)

func FuzzRead(f *testing.F) {
	f.Add(line{id: "a1", text: "one {two}", udh: portsHeader}.String())
	f.Add(line{title: "Receive SMS", coding: codingUCS2, text: "\x06\x33"}.String())
	f.Add(report(2, "a1", carrierText("UNDELIV")))
	f.Fuzz(func(t *testing.T, text string) {
		WithoutText([]byte(text))
		var values field.Values
		kind, err := new(Log).Read([]byte(text), &values)
		if err != nil || kind == Other {
			return
		}
		if !IsLogLine([]byte(text)) || !json.Valid(values.AppendJSON(nil)) {
			t.Errorf("read %v", fieldsOf(&values))
		}
	})
}

// FuzzForgery lets the sender of a message choose all that Kannel lets it choose, within one line.
func FuzzForgery(f *testing.F) {
	f.Add("] [FID:b2", "?smpp?", "BANK", "hello")
	f.Add("", "] [from:X", "a] [to:1", "] [to:2] [flags:-1:0:-1:-1:0] [msg:1:x")
	f.Add("", "", "BANK", "] [flags:-1:1:-1:-1:0] [msg:1:00")
	f.Fuzz(func(t *testing.T, binfo, meta, from, text string) {
		l := line{id: "a1", binfo: binfo, meta: meta, from: "B" + from + "K", text: text}
		var values field.Values
		_, err := new(Log).Read([]byte(l.String()), &values)
		if errors.Is(err, errAmbiguous) {
			return
		}
		got := fieldsOf(&values)
		for name, want := range (fields{
			field.SMSCID: "AWCC", field.AccountID: "bank", field.Reference: "a1", field.From: l.from, field.To: "93700000001", field.Encoding: "GSM7",
		}) {
			if got[name] != want {
				t.Errorf("%s is %q, want %q; the error is %v", name, got[name], want, err)
			}
		}
	})
}

func FuzzUsualTextAgreesWithParse(f *testing.F) {
	f.Add(carrierText("DELIVRD"))
	f.Add(strings.TrimSuffix(carrierText("UNDELIV"), " text:Secret stat:X"))
	f.Fuzz(func(t *testing.T, text string) {
		got, isUsual := readUsualText([]byte(text))
		want := smpp.Parse(text)
		same := string(got.submitDate) == want.SubmitDate && string(got.doneDate) == want.DoneDate &&
			string(got.state) == want.State && string(got.errorCode) == want.Error
		if isUsual && !same {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func FuzzCallback(f *testing.F) {
	f.Add("d=2&F=a1&T=1772344800&p=93700000001&A=" + url.QueryEscape(carrierText("UNDELIV")))
	f.Fuzz(func(t *testing.T, query string) {
		parameters, _ := url.ParseQuery(query) // it gives what it can read
		var values field.Values
		if !Callback(parameters.Get, &values) {
			return
		}
		if len(values[field.FinalState]) == 0 || !json.Valid(values.AppendJSON(nil)) {
			t.Errorf("read %v", fieldsOf(&values))
		}
	})
}

func FuzzSavedCounts(f *testing.F) {
	f.Add(`[{"time":"2026-03-01 10:30:00","counts":"AAAAAAAAAAEC"}]`)
	f.Fuzz(func(t *testing.T, saved string) {
		var log Log
		if json.Unmarshal([]byte(saved), &log) != nil {
			return
		}
		if kind, _ := read(t, &log, line{}.String()); kind != Submission || len(log.recent) > windowSeconds {
			t.Errorf("got kind %d, with %d seconds", kind, len(log.recent))
		}
	})
}
