package source_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
)

var arrival = time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)

const formType = "application/x-www-form-urlencoded"

func TestCallbacks(t *testing.T) {
	const (
		own    = `{items: r, columns: {ref: messageId, notes: ignore}}`
		jasmin = `{like: jasmin}`
		kannel = `{like: kannel}`
	)
	for _, c := range []struct{ settings, query, contentType, body, want string }{
		{own, "token=secret", "", "", ""},
		{own, "", formType, "[]", ""},
		{own, "ref=1&stat=ok&token=secret", "", "", "messageId:1,finalState:ok,NOW"},
		{own, "to=2&ref=9", formType, "ref=1&stat=a+b;c&to=\n", "messageId:1,to:2,finalState:a b;c,NOW"},
		{own, "to=2", formType, `{"r":[{"ref":"a=b"},{"ref":2,"to":3}]}`, "messageId:a=b,to:2,NOW|messageId:2,to:3,NOW"},
		{own, "to=2", formType, "ref,stat\n1,a=b\n", "messageId:1,to:2,finalState:a=b,NOW"},
		{own, "", "multipart/form-data; boundary=b", "--b\r\nContent-Disposition: form-data; name=\"ref\"\r\n\r\n1\r\n--b--\r\n", "messageId:1,NOW"},
		{own, "cdrArrival=T", "", `{"ref":1}`, "messageId:1,cdrArrival:T"},
		{
			own, "q=1&Body=secret", "", `{"a":{"parts":3,"text":"secret"},"notes":{"n":"secret"},"token":"secret","dlr":"id:1 Text:secret","statusText":"ok"}`,
			"NOW,cdrUnread:{a.parts:3,dlr:id:1 ,statusText:ok,q:1}",
		},

		// Nothing that carries data is dropped.
		{own, "104523", "", "", "NOW,cdrUnread:{104523:}"},
		{own, "text=secret", "", "", "NOW"},
		{own, "", "text/xml", "<dlr>\n<id>1</id></dlr>", "FLAW <dlr>\n<id>1</id></dlr>"},
		{own, "to=2", "", `{"ref":1,"text":"secret`, "FLAW {ref:1,text: <query: {to:2,NOW}>"},
		{own, "", "", `[{"ref":1},`, "messageId:1,NOW|FLAW [{ref:1},"},
		{own, "ref=1&stat=ok", "", "hello", "FLAW hello|messageId:1,finalState:ok,NOW"},

		{
			jasmin, "", formType, "id=m&level=2&message_status=DELIVRD&connector=A1&id_smsc=A1&sub=001&dlvrd=001&subdate=2603011030&donedate=2603011031&err=ND&text=secret",
			"messageId:m,finalState:DELIVRD,messageReference:A1,receiptText:submit date:2603011030 done date:2603011031,NOW",
		},
		{jasmin, "id=m&level=2&message_status=UNDELIV&subdate=ND&donedate=ND&err=011", "", "", "messageId:m,finalState:UNDELIV,errorCode:011,NOW"},
		{jasmin, "id=m&level=1&message_status=ESME_ROK&connector=AWCC", "", "", "messageId:m,finalState:ESME_ROK,smscId:AWCC,NOW"},
		{
			kannel, "d=1&F=a1&i=AWCC&n=bank&p=93700000001&P=BANK&T=1772359260&A=stat%3ADELIVRD+text%3Asecret&a=secret&N=%N&messageId=m&segmentCount=2&accountId=7", "", "",
			"messageId:m,accountId:7,to:93700000001,from:BANK,finalState:DELIVRD,receipted_message_id:a1,smscId:AWCC,segmentCount:2,cdrArrival:2026-03-01T10:01:00Z",
		},
		{kannel, "F=a1&a=secret", "", "", "NOW,cdrUnread:{F:a1}"},
	} {
		items, err := sourceOf(t, c.settings).Callback(source.ParseForm(c.query), c.contentType, []byte(c.body), false, arrival, 2)
		var all []string
		for _, item := range items {
			all = append(all, strings.ReplaceAll(compact(item), "cdrArrival:2026-03-01T10:00:00.000Z", "NOW"))
		}
		if got := strings.Join(all, "|"); err != nil || got != c.want {
			t.Errorf("?%s with %q: %v\n got %s\nwant %s", c.query, c.body, err, got, c.want)
		}
	}
}

func TestACallbackIsBounded(t *testing.T) {
	s := sourceOf(t, `{}`)
	if _, err := s.Callback(nil, "", []byte("{}{}{}"), false, arrival, 2); !errors.Is(err, source.ErrTooMany) {
		t.Errorf("three items: %v", err)
	}
	query := source.ParseForm("to=" + strings.Repeat("1", 60_000))
	if _, err := s.Callback(query, "", []byte(strings.Repeat("{}", 600)), false, arrival, 1000); !errors.Is(err, source.ErrTooMany) {
		t.Errorf("a long query for each item: %v", err)
	}
}
