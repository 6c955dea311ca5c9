package intake_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

// JSON with our own names is surveyed as it is parsed, in chunks.
func TestPlainJSONIsJudgedAsAFile(t *testing.T) {
	t.Parallel()
	good := strings.Repeat(receipt(1, 0).String()+"\n", 2500)
	event := func(kind, data string) string {
		return `{"specversion":"1.0","id":"1","type":"` + kind + `","data":` + data + "}\n"
	}
	l := ledgertest.New(t)
	for _, c := range []struct{ content, err, warning string }{
		{good + "junk\n" + event("sms.dlr.inbound", receipt(2, 0).String()), "", ""},
		{good + receipt(2, 0).With("campaign", map[string]int{"id": 1}, "type", "sms").String(), "", "ignored columns: campaign.id, type"},
		{good + receipt(2, 0).With("parts", 3, "segmentCount", 3).String(), "", "ignored columns: parts"},
		{good + receipt(2, 0).With("data", map[string]int{"smsCount": 3}).String() + "\n" + good, "r.jsonl: line 2501: the column data.smsCount looks like segmentCount", ""},
		{event("sms.dlr.inbound", receipt(2, 0).With("acct", 7).String()), "line 1: the column acct looks like accountId", ""},
		{receipt(2, 0).Submitted(), "", ""},
		{receipt(2, 0).With("eventTimestamp", nil).String(), "", ""},
		{receipt(2, 0).With("finalState", nil).String(), "not recognised", ""},
		{`{"Ref":1,"Mobile":"0700000001","Parts":3}`, "columns found:  Ref, Mobile, Parts", ""},
		{"{cut\n", "nothing readable", ""},
		{"[]", "", ""},
	} {
		spool := intake.NewSpool(l.Config, t.TempDir())
		file := (*source.Source)(nil).NewFile(source.Options{})
		err := spool.ReadFile(t.Context(), l.File("r.jsonl", c.content), file, func(int64, int64) {})
		spool.Close()
		if (err == nil) != (c.err == "") || err != nil && !strings.Contains(err.Error(), c.err) || err == nil && file.Warning() != c.warning {
			t.Errorf("%s\ngave %v and %q", c.content[max(0, len(c.content)-300):], err, file.Warning())
		}
	}
}

func TestANearMissInAStreamIsCounted(t *testing.T) {
	t.Parallel()
	l := ledgertest.New(t)
	summary := l.Take(
		receipt(1, 0).With("smsCount", 3), receipt(2, 0).With("smsCount", 3, "segmentCount", 3), receipt(3, 0).With("campaign", "winter"),
		receipt(4, 0).With("operatorMessageId", "a", "account", map[string]int{"id": 7}).Submitted(),
	)
	if summary.Recorded != 3 || summary.Submissions != 1 || summary.Suspect != 2 {
		t.Errorf("%+v", summary)
	}

	jasmin, _ := config.Default().Source("jasmin")
	items := ledgertest.Must(jasmin.Callback(url.Values{"parts": {"2"}}, "", []byte(receipt(5, 0).String()), false, ledgertest.Start, 1))(t)
	summary = ledgertest.Must(l.Intake.Take(t.Context(), []intake.Input{intake.InputOfItem("callback", items[0])}))(t)
	if summary.Recorded != 1 || summary.Suspect != 1 {
		t.Errorf("through a callback: %+v", summary)
	}
}
