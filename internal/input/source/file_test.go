package source_test

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/ghasi-sms/cdr-mediation/internal/input/source"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/xlsxtest"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// sourceOf returns the source "s" that has the settings in a YAML mapping.
func sourceOf(t testing.TB, settings string) *source.Source {
	t.Helper()
	cfg, err := config.Parse("config", []byte("sources:\n  s: "+settings))
	expect.NoError(t, err)
	return cfg.Sources["s"]
}

// compact writes an item without its quotes, its braces and the source's name, for a test to compare.
func compact(item source.Item) string {
	text := strings.NewReplacer(`,"cdrSource":"s"`, "", `"cdrSource":"s",`, "", `"cdrSource":"s"`, "", `"`, "").Replace(string(item.Text))
	switch {
	case item.Flaw != nil:
		return "FLAW " + text
	case item.Submission:
		return "SUBMISSION " + text[1:len(text)-1]
	}
	return text[1 : len(text)-1]
}

// read returns a file's items, its warning and its error. It surveys plain JSON as intake does.
func read(s *source.Source, options source.Options, content string) (items []string, warning string, err error) {
	text, err := textfile.Of([]byte(content))
	if err != nil {
		return nil, "", err
	}
	// With a column to ignore, even JSON with our own names is surveyed here.
	options.Ignored = append(options.Ignored, "unused")
	file := s.NewFile(options)
	err = file.Read(text, func(item source.Item) error {
		items = append(items, compact(item))
		return nil
	})
	if err == nil {
		err = file.Verdict()
	}
	return items, file.Warning(), err
}

func expectItems(t *testing.T, s *source.Source, content string, want ...string) {
	t.Helper()
	got, _, err := read(s, source.Options{}, content)
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%.200q: %v\n%s", content, err, diff)
	}
}

func expectError(t *testing.T, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("want %q in: %v", phrase, err)
		}
	}
}

// packings returns the ways in which any text may be saved.
func packings(t *testing.T, text string) []string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, text)
	expect.NoError(t, err)
	expect.NoError(t, w.Close())
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	expect.NoError(t, err)
	return []string{text, "\uFEFF" + text, windows, packed.String(), utf16}
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	s := sourceOf(t, `{items: data.results, columns: {Ref: messageId, Mobile: to, status.group: finalState, When: eventTimestamp}, set: {operatorId: AWCC}}`)
	const (
		a   = `{"Ref":1,"Mobile":"0700000001","status":{"group":"ok"},"When":"T1","text":"secret ]}"}`
		b   = `{"ref":"2","MOBILE":" 0700000002","status":{"Group":"تحویل"},"When":"T2","operatorId":"MTN"}`
		csv = "Ref,Mobile,status.group,When,text,operatorId\n1,0700000001,ok,T1,secret,\n2,0700000002,تحویل,T2,,MTN\n"
	)
	document := func(items string) string {
		return `{"page":{"results":[7]},"data":{"n":"[","results":[` + items + `]},"z":[{}]}`
	}
	pretty := func(text string) string {
		var indented bytes.Buffer
		expect.NoError(t, json.Indent(&indented, []byte(text), "", "  "))
		return indented.String()
	}
	saved := []string{xlsxtest.Workbook([][]any{{"Notes"}}, [][]any{
		{"Ref", "Mobile", "Status Group", "When", "operatorId"}, {1.0, "0700000001", "ok", "T1"}, {2.0, "0700000002", "تحویل", "T2", "MTN"},
	})}
	for _, text := range []string{
		csv, strings.ReplaceAll(csv, ",", "\t"), "Report\n\n" + strings.ReplaceAll(csv, ",", ";"),
		a + "\n" + b, a + b, "[" + a + "," + b + "]", pretty("[" + a + "," + b + "]"), pretty(a) + "\n" + pretty(b),
		document(a + "," + b), pretty(document(a + "," + b)), document("\n" + a + ",\n" + b + "\n"),
		document(a) + document("") + document(b), document(a) + "\n\uFEFF" + pretty(document(b)), "[" + document(a) + "," + document(b) + "]",
		document(a) + "\n" + b, `{"data":[{"results":` + a + `},{"results":null},{"results":[` + b + `]}]}`,
	} {
		saved = append(saved, packings(t, text)...)
	}
	for _, content := range saved {
		expectItems(t, s, content,
			"messageId:1,operatorId:AWCC,to:0700000001,finalState:ok,eventTimestamp:T1",
			"messageId:2,operatorId:MTN,to:0700000002,finalState:تحویل,eventTimestamp:T2")
	}
}

func TestColumns(t *testing.T) {
	const uuid = "292d84e1-9a62-4503-837c-1c4bce4e6aab"
	for _, c := range []struct{ settings, members, want string }{
		{`{columns: {from: to, to: from}}`, `"from":"1","to":"2"`, "to:1,from:2"},
		{`{columns: {Mobile: to}}`, `"to":"theirs","mobile":"1"`, "to:1"},
		{`{columns: {Mobile: to}}`, `"mobile":null,"to":"theirs"`, ""},
		{`{columns: {Mobile: to}}`, `"to":"1"`, "to:1"},
		{`{columns: {p: to, P: from}}`, `"P":"2","p":"1"`, "to:1,from:2"},
		{`{columns: {"Mobile (#)": to}}`, `"mobile":"1"`, "to:1"},
		{`{columns: {to.1.number: to, from.name: senderId}}`, `"to":[{"number":1},{"number":2}],"from":{"name":"B"}`, "to:2,senderId:B"},
		{`{columns: {ok: errorCode, to: ignore}}`, `"ok":true,"to":"1"`, "errorCode:true"},
		{`{}`, `"destAddr":"2","to":"1","tlvs":{"message_state":2,"to":"3"}`, "to:1,message_state:2"},
		{`{}`, `"cdrSource":"other"`, ""},
		// Intake refuses these.
		{`{columns: {a: to, b: to}}`, `"a":"1","b":"2"`, "to:1,to:2"},
		{`{}`, `"segmentCount":{"text":"secret"}`, "segmentCount:{}"},

		{`{idSpace: east}`, `"messageId":"۱۲"`, "messageId:east:12"},
		{`{idSpace: east}`, `"eventId":"12"`, "eventId:east:12"},
		{`{idSpace: east}`, `"messageId":"` + uuid + `"`, "messageId:" + uuid},
		{`{idSpace: east}`, `"messageId":"` + uuid[1:] + `"`, "messageId:" + uuid[1:]},
		{`{idSpace: east}`, `"messageId":"1.04E+15"`, "messageId:1.04E+15"},

		{`{}`, `"receiptText":"id:a sub:001 submit date:2603010934 done date:2603010935 stat:DELIVRD err:000 text:secret"`,
			"receiptText:id:a submit date:2603010934 done date:2603010935 stat:DELIVRD err:000"},
		{`{}`, `"short_message":"id:a stat:DELIVRD text:secret"`, "short_message:id:a stat:DELIVRD"},
		{`{}`, `"short_message":{"message":"id:a stat:DELIVRD text:secret"}`, "short_message:id:a stat:DELIVRD"},
		{`{}`, `"short_message":"` + hex.EncodeToString([]byte("id:a stat:DELIVRD text:secret")) + `"`, "short_message:id:a stat:DELIVRD"},
		{`{}`, `"network_error_code":"\u0003\u0000\u000b"`, `network_error_code:\u0003\u0000\u000b`},
		{`{}`, `"short_message":"Your id: 4711 status: secret"`, ""},
		{`{}`, `"specversion":"1.0","type":"sms.message.submitted","id":"x","data":{"to":"1"}`, "SUBMISSION to:1"},
		{`{}`, `"specversion":"1.0","type":"sms.dlr.inbound","data_base64":"eyJ0byI6IjEifQ=="`, "to:1"},
		{`{columns: {data.n: to}}`, `"specversion":"1.0","type":"theirs","data":{"n":"1"}`, "to:1"},
	} {
		got, _, _ := read(sourceOf(t, c.settings), source.Options{}, "{"+c.members+"}")
		if len(got) != 1 || got[0] != c.want {
			t.Errorf("%s with %s gave %q, want %q", c.members, c.settings, got, c.want)
		}
	}
}

const (
	ownHeader = "messageId,operatorId,to,finalState,eventTimestamp"
	ownRow    = "m,AWCC,0700000001,DELIVRD,T"
	ownObject = `{"messageId":"m","operatorId":"AWCC","to":"0700000001","finalState":"DELIVRD","eventTimestamp":"T"`
)

func TestABadLineCostsOnlyItselfAndKeepsNoText(t *testing.T) {
	s := sourceOf(t, `{items: results}`)
	good := ownObject + "}\n"
	for _, content := range []string{
		good + `{"text":"secret` + "\n" + good, `{"text":"secret",` + "\n" + good + good, good + "secret, [not JSON\n" + good, good + good + `{"text":"secret"`,
		`{"results":[` + good + `,"secret",` + good + "]}", good + `{"text":"secret` + strings.Repeat("x", 70_000) + `"}` + good,
		ownHeader + ",text\n" + ownRow + ",\n" + ownRow + ",a,secret\n" + ownRow + ",\n",
	} {
		items, _, err := read(s, source.Options{}, content)
		all := strings.Join(items, "\n")
		if err != nil || len(items) != 3 || strings.Count(all, "FLAW") != 1 || strings.Contains(all, "secret") {
			t.Errorf("%.200q gave %v:\n%s", content, err, all)
		}
	}
	for _, cut := range []string{`{"results":[` + good, `{"results":[` + good + "]", "{\n\"a\":1,\n\"results\"", "[" + good} {
		_, _, err := read(s, source.Options{}, cut)
		expectError(t, err, "cut short")
	}
}

// Not parallel: it measures the process's heap.
func TestADocumentOnOneLineIsStreamed(t *testing.T) {
	const count = 2000
	item := ownObject + `,"pad":"` + strings.Repeat("x", 10_000) + `"},`
	parts := []io.Reader{strings.NewReader(`{"results":[`)}
	for range count {
		parts = append(parts, strings.NewReader(item))
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got := 0
	err := sourceOf(t, `{items: results}`).NewFile(source.Options{}).Read(io.MultiReader(append(parts, strings.NewReader("]}"))...), func(source.Item) error {
		got++
		return nil
	})
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; err != nil || got != count || allocated > 4<<20 {
		t.Errorf("%d items of 20 MB allocated %d bytes: %v", got, allocated, err)
	}
}

func TestNearMisses(t *testing.T) {
	files := func(name string) []string {
		return []string{ownHeader + "," + name + "\n" + ownRow + ",3\n", ownObject + "}\n" + ownObject + `,"` + name + `":3}`, ownObject + `,"sms":{"x":[{"` + name + `":3}]}}`}
	}
	for like, names := range map[string]string{
		"segmentCount":     "segments parts smsCount pdu_count numParts numSegments NumSegments messageCount segmentCnt segementCount sms_parts no_of_parts totalParts",
		"accountId":        "account acct accountNo account_number acountId acct_id accountID2 account.id",
		"direction":        "directon mo_mt",
		"chargeType":       "chargeTyp charging_type",
		"billingIndicator": "billable isFree billingIndicater",
	} {
		for name := range strings.FieldsSeq(names) {
			for _, content := range files(name) {
				_, _, err := read(nil, source.Options{}, content)
				expectError(t, err, "line ", name+" looks like "+like, "--ignore-column", "--source")
				if _, warning, err := read(nil, source.Options{Ignored: []string{strings.ToUpper(name)}}, content); err != nil || warning != "" {
					t.Errorf("%s, though ignored: %q, %v", name, warning, err)
				}
			}
			for _, settings := range []string{`{columns: {` + name + `: ` + like + `}}`, `{columns: {` + name + `: ignore}}`, `{set: {` + like + `: 1}}`} {
				if _, _, err := read(sourceOf(t, settings), source.Options{}, files(name)[0]); err != nil {
					t.Errorf("with %s: %v", settings, err)
				}
			}
		}
	}
	for name := range strings.FieldsSeq("accountName accountTier accountManager account.name campaign duration amount count country segment part partner chargeTime charge segmentCost description") {
		for _, content := range files(name) {
			if _, warning, err := read(nil, source.Options{}, content); err != nil || !strings.Contains(warning, name) {
				t.Errorf("%s: %q, %v", name, warning, err)
			}
		}
	}
	for _, content := range []string{ownHeader + ",parts,segmentCount\n" + ownRow + ",3,\n", ownObject + `,"parts":3,"segmentCount":null}`} {
		if _, _, err := read(nil, source.Options{}, content); err != nil {
			t.Errorf("the field is not missing: %v", err)
		}
	}
	_, _, err := read(sourceOf(t, `{items: r}`), source.Options{}, `{"messageCount":1,"accountId":"7","r":[`+ownObject+`}]}`)
	expectError(t, err, "accountId looks like accountId", "under `set`")
}

func TestTheWarningIsBoundedAndMasked(t *testing.T) {
	header := ownHeader + ",+93700000009"
	for n := range 100 {
		header += fmt.Sprint(",c", n)
	}
	_, warning, err := read(nil, source.Options{}, header+"\n")
	if err != nil || strings.Contains(warning, "93700") || !strings.HasSuffix(warning, "c38, and more") {
		t.Errorf("%s: %v", warning, err)
	}
}

func TestFilesThatAreNotRecognised(t *testing.T) {
	for content, phrases := range map[string][]string{
		"Report, March\nRef,Mobile No,Result,When\n1,0700000001,ok,2026-03-01 10:00\n": {"Ref, \"Mobile No\", Result, When", "columns needed", `"Mobile No": to`},
		xlsxtest.Workbook([][]any{{"Notes"}}, [][]any{{"Ref", "Mobile"}}):              {"Ref, Mobile"},
		"messageId,to,finalState\n":                                       {"line 1", "missing:        with messageId, a time"},
		"messageReference,stat\n":                                         {"missing:        without messageId, the operator"},
		`{"messageId":"m","to":"1","submittedAt":"T"}`:                    {"--messages"},
		`{"results":[{"messageId":"m","msisdn":"1","status":"ok"}]}`:      {"items: results", "msisdn: to", "status: finalState"},
		"msgid,routed_cid,destination_addr,short_message,status\n":        {"--source jasmin"},
		"2026-12-20 07:52:30 Log begins\n" + sentLine:                     {"--source kannel"},
		"1,0700000001,your secret,is here,and here\n2,0700000002,a,b,c\n": {"nothing readable"},
	} {
		_, _, err := read(nil, source.Options{}, content)
		expectError(t, err, append(phrases, "not recognised")...)
		if err != nil && strings.Contains(err.Error(), "secret") {
			t.Errorf("shows a message's text: %v", err)
		}
	}
	_, _, err := read(nil, source.Options{Submissions: true}, "messageId,operatorId\n")
	expectError(t, err, "columns needed: messageId and to")
}

func TestTheDraftOfASourceReadsItsFile(t *testing.T) {
	for _, content := range []string{
		"Ref,Mobile,Result,When,Parts\n1,2,ok,T,3\n", `{"data":{"results":[{"messageId":1,"msisdn":2,"status":{"group":"ok"},"doneAt":"T","smsCount":3}]}}`,
		`{"n": 1, "results": [` + "\n" + `{"messageId":1,"msisdn":2,"status":"ok","doneAt":"T","smsCount":3}` + "\n]}",
	} {
		_, _, err := read(nil, source.Options{}, content)
		_, draft, _ := strings.Cut(fmt.Sprint(err), "\nsources:\n  mine:")
		expectItems(t, sourceOf(t, draft), content, "messageId:1,to:2,finalState:ok,eventTimestamp:T,segmentCount:3")
	}
}

func TestQuietDaysAndFilesToQuarantine(t *testing.T) {
	listed, kannel := sourceOf(t, `{items: results}`), sourceOf(t, `{like: kannel}`)
	for _, content := range []string{ownHeader, "receiptText,mcc,mnc\n", "[]", " [\n]\n"} {
		expectItems(t, nil, content)
	}
	for _, content := range []string{`{"results":[],"next":null}`, `{"results":null}`, "[]"} {
		expectItems(t, listed, content)
	}
	for _, content := range []string{"", "2026-12-20 07:52:30 Log begins\n"} {
		expectItems(t, kannel, content)
	}
	expectItems(t, nil, `{"messageId":"m","finalState":"DELIVRD"}`, "messageId:m,finalState:DELIVRD")
	expectItems(t, sourceOf(t, `{set: {operatorId: AWCC}}`), "receiptText\nid:1 stat:X\n", "operatorId:AWCC,receiptText:id:1 stat:X")
}

const (
	sentLine    = "2026-12-20 07:52:54 Sent SMS [SMSC:AWCC] [SVC:bank] [ACT:] [BINF:] [FID:a1] [META:] [from:BANK] [to:93700000001] [flags:-1:0:-1:-1:31] [msg:27:secret,to,stat,receiptText,] [udh:0:]\n"
	receiptLine = "2026-12-20 07:52:56 Receive DLR [SMSC:AWCC] [SVC:bank] [ACT:] [BINF:] [FID:a1] [META:] [from:BANK] [to:93700000001] [flags:-1:-1:-1:-1:1] [msg:30:id:a1 stat:DELIVRD text:secret] [udh:0:]\n"
)

func TestKannelsLog(t *testing.T) {
	s := sourceOf(t, `{like: kannel, idSpace: east, columns: {accountId: tenantId}, set: {chargeType: A2P}}`)
	log := sentLine + sentLine + receiptLine + sentLine[:len(sentLine)-20] + "\n"
	want, _, _ := read(s, source.Options{}, log)
	if len(want) != 4 || want[0] == want[1] || strings.Contains(fmt.Sprint(want), "secret") {
		t.Fatal(want)
	}
	for i, phrase := range []string{"SUBMISSION tenantId:bank,", "chargeType:A2P,cdrMessageKey:east:", "receipted_message_id:a1", "FLAW 2026-12-20 07:52:54 Sent SMS"} {
		if !strings.Contains(want[i], phrase) {
			t.Errorf("want %q in %s", phrase, want[i])
		}
	}
	for _, content := range packings(t, log) {
		expectItems(t, s, content, want...)
	}
	_, _, err := read(s, source.Options{}, "some other log\n")
	expectError(t, err, "no line of Kannel's access log")
}

func TestJasminsTable(t *testing.T) {
	const table = "id,msgid,source_connector,routed_cid,source_addr,destination_addr,rate,charge,pdu_count,short_message,binary_message,status,uid,trials,created_at,status_at\n" +
		`1,m,httpapi,AWCC,ND,93700000001,0.9,2.7,3,id:1 stat:DELIVRD,68,ESME_ROK,1042,1,T1,T2` + "\n" +
		`2,m,httpapi,AWCC,b'ND',\x3933373030303030303031,0.9,2.7,3,secret,68,CommandStatus.ESME_ROK,1042,1,T1,T2` + "\n"
	const want = "messageId:m,accountId:1042,to:93700000001,from:ND,finalState:ESME_ROK,eventTimestamp:T2,submittedAt:T1,smscId:AWCC,segmentCount:3"
	s := sourceOf(t, `{like: jasmin}`)
	expectItems(t, s, table, want, want)
	items, warning, err := read(s, source.Options{Submissions: true}, table)
	if err != nil || warning != "" || len(items) != 2 || items[0] != "SUBMISSION "+want {
		t.Errorf("as submissions: %q, %q, %v", items, warning, err)
	}
}

func BenchmarkKannelsLog(b *testing.B) {
	var log bytes.Buffer
	for n := range b.N {
		log.WriteString(strings.Replace([]string{sentLine, receiptLine}[n%2], "07:52", fmt.Sprintf("%02d:%02d", n/6000%24, n/100%60), 1))
	}
	b.ResetTimer()
	expect.NoError(b, source.BuiltIn()["kannel"].NewFile(source.Options{}).Read(&log, func(item source.Item) error { return item.Flaw }))
}
