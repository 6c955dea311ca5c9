package kannel

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

const when = "2026-03-01 10:30:00"

// line is a line as Kannel 1.4.5 writes it. Empty members have usual values.
type line struct {
	time, title, binfo, id, meta, from string
	coding, event                      int
	text, udh                          string // as they are sent
}

func (l line) String() string {
	text := l.text
	if l.coding == codingBinary || l.coding == codingUCS2 {
		text = fmt.Sprintf("%X", text)
	}
	return fmt.Sprintf("%s %s [SMSC:AWCC] [SVC:bank] [ACT:label] [BINF:%s] [FID:%s] [META:%s] [from:%s] [to:93700000001] [flags:-1:%d:-1:-1:%d] [msg:%d:%s] [udh:%d:%X]",
		cmp.Or(l.time, when), cmp.Or(l.title, "Sent SMS"), l.binfo, l.id, l.meta, cmp.Or(l.from, "BANK"), l.coding, l.event, len(l.text), text, len(l.udh), l.udh)
}

func report(event int, id, text string) string {
	return line{title: "Receive DLR", id: id, coding: codingUnset, event: event, text: text}.String()
}

func carrierText(state string) string {
	return "id:a1 sub:001 dlvrd:001 submit date:2603011029 done date:2603011030 stat:" + state + " err:011 text:Secret stat:X"
}

type fields map[field.Field]string

func fieldsOf(values *field.Values) fields {
	got := fields{}
	for f, value := range values {
		if len(value) > 0 {
			got[field.Field(f)] = string(value)
		}
	}
	return got
}

// with returns the fields with changes. An empty value takes a field out.
func (f fields) with(changes fields) fields {
	changed := maps.Clone(f)
	maps.Copy(changed, changes)
	maps.DeleteFunc(changed, func(_ field.Field, value string) bool { return value == "" })
	return changed
}

func read(t *testing.T, log *Log, text string) (Kind, fields) {
	t.Helper()
	var values field.Values
	kind, err := log.Read([]byte(text), &values)
	expect.NoError(t, err)
	return kind, fieldsOf(&values)
}

func TestLinesGiveTheirFields(t *testing.T) {
	message := fields{
		field.SMSCID: "AWCC", field.AccountID: "bank", field.From: "BANK", field.To: "93700000001",
		field.SubmittedAt: when, field.Segments: "1", field.Encoding: "GSM7",
	}
	sent := message.with(fields{field.Reference: "a1"})
	ended := func(state string) fields { return message.with(fields{field.FinalState: state, field.EventTime: when}) }
	bare := func(state string) fields {
		return fields{field.SMSCID: "AWCC", field.To: "93700000001", field.ReceiptedID: "a1", field.EventTime: when, field.FinalState: state}
	}
	fromCarrier := func(state string) fields {
		return bare(state).with(fields{field.ErrorCode: "011", field.ReceiptText: "submit date:2603011029"})
	}
	usual := line{id: "a1", text: "Secret"}.String()
	otherLine := line{id: "b2", from: "THIEF", text: "x"}.String()

	for name, c := range map[string]struct {
		line string
		kind Kind
		want fields
	}{
		"sent":            {usual, Submission, sent},
		"with a line end": {usual + "\r\n", Submission, sent},
		"with no id":      {line{}.String(), Submission, message},
		"in UCS2":         {line{id: "a1", coding: codingUCS2, text: strings.Repeat("\x06\x33", 71)}.String(), Submission, sent.with(fields{field.Encoding: "UCS2", field.Segments: "2"})},
		"in binary":       {line{id: "a1", coding: codingBinary, text: "\x00"}.String(), Submission, sent.with(fields{field.Encoding: "GSM8_LATIN"})},

		"before META":            {strings.Replace(usual, " [META:]", "", 1), Submission, sent},
		"before FID":             {strings.Replace(usual, " [FID:a1] [META:]", "", 1), Submission, message},
		"with a further field":   {strings.Replace(usual, " [from:", " [LOGDATA:x] [from:", 1), Submission, sent},
		"in the advised format":  {strings.NewReplacer(" [ACT:label] [BINF:]", "", " [META:]", "").Replace(usual), Submission, sent},
		"fields in the text":     {line{id: "a1", text: "x] [FID:b2] [from:X] [to:1] [udh:0:] y"}.String(), Submission, sent},
		"a line in the text":     {line{id: "a1", text: otherLine}.String(), Submission, sent.with(fields{field.Segments: "2"})},
		"fields in the sender":   {line{id: "a1", from: "a] [to:1"}.String(), Submission, sent.with(fields{field.From: "a] [to:1"})},
		"fields in binfo":        {line{id: "a1", binfo: "] [SVC:x] [to:1] [flags:-1:2:-1:-1:0] [msg:1:00] [udh:0:"}.String(), Submission, sent},
		"brackets in meta-data":  {line{id: "a1", meta: "?a] [b]"}.String(), Submission, sent},
		"refused":                {line{title: "REJECTED Send SMS"}.String(), Receipt, ended("REJECTED")},
		"not sent":               {line{title: "FAILED Send SMS"}.String(), Receipt, ended("FAILED")},
		"discarded":              {line{title: "DISCARDED SMS"}.String(), Receipt, ended("FAILED")},
		"expired in the gateway": {line{title: "EXPIRED SMS"}.String(), Receipt, ended("EXPIRED")},
		"from a subscriber":      {line{title: "Receive SMS"}.String(), Receipt, ended("DELIVERED").with(fields{field.Direction: "MO", field.AccountID: ""})},

		"delivered":                 {report(1, "a1", carrierText("DELIVRD")), Receipt, fromCarrier("DELIVRD")},
		"undelivered":               {report(2, "a1", carrierText("UNDELIV")), Receipt, fromCarrier("UNDELIV")},
		"failed, state unknown":     {report(2, "a1", carrierText("UNKNOWN")), Receipt, fromCarrier("UNKNOWN")},
		"failed, said delivered":    {report(2, "a1", carrierText("Delivered")), Receipt, fromCarrier("FAILED")},
		"failed with no text":       {report(2, "a1", ""), Receipt, bare("FAILED")},
		"another layout of text":    {report(2, "a1", "ID=a1;Status=REJECTD;Error=011;SubmitDate=2603011029"), Receipt, fromCarrier("REJECTD")},
		"words in place of a date":  {report(1, "a1", "id:a1 stat:DELIVRD submit date:2603011029 Secret"), Receipt, bare("DELIVRD")},
		"en route":                  {report(4, "a1", carrierText("ENROUTE")), Receipt, fromCarrier("ENROUTE")},
		"accepted":                  {report(8, "a1", "ACK/"), Receipt, bare("ACCEPTD")},
		"refused with an id":        {report(16, "a1", "NACK/0x0000000b/Invalid"), Receipt, bare("REJECTD").with(fields{field.ErrorCode: "0x0000000b"})},
		"expired":                   {report(34, "a1", carrierText("EXPIRED")), Receipt, fromCarrier("EXPIRED")},
		"an unknown event":          {report(66, "a1", carrierText("DELIVRD")), Receipt, fromCarrier("EVENT66")},
		"the repeat of a refusal":   {report(16, "", "NACK/"), Other, nil},
		"accepted with no id":       {report(8, "", "ACK/"), Other, nil},
		"a receipt with no message": {line{title: "FAILED Receive DLR"}.String(), Other, nil},
		"a receipt passed on":       {line{title: "Sent DLR"}.String(), Other, nil},
		"dropped":                   {line{title: "DROPPED Received SMS"}.String(), Other, nil},
		"barred":                    {line{title: "REJECTED Receive SMS - black-listed SMS"}.String(), Other, nil},
		"the log's start":           {when + " Log begins", Other, nil},
		"blank":                     {"\n", Other, nil},
	} {
		t.Run(name, func(t *testing.T) {
			kind, got := read(t, &Log{}, c.line)
			if hasKey, isWhole := got[field.MessageKey] != "", c.want[field.Segments] != ""; hasKey != isWhole {
				t.Errorf("the message's key is %q", got[field.MessageKey])
			}
			delete(got, field.MessageKey)
			if kind != c.kind || !maps.Equal(got, c.want) {
				t.Errorf("got kind %d and %v, want %d and %v", kind, got, c.kind, c.want)
			}
		})
	}
}

func TestUnreadableLinesAreRefusedWithoutTheirText(t *testing.T) {
	usual := line{id: "a1", text: "Secret"}.String()
	_, realFields, _ := strings.Cut(strings.TrimSuffix(usual, "] [udh:0:]"), "[BINF:")
	forgedFields := fmt.Sprintf("] [FID:b2] [META:] [from:X] [to:1] [flags:-1:0:-1:-1:0] [msg:%d:", len(realFields))

	for name, c := range map[string]struct {
		line string
		want error
	}{
		"access-log-clean":      {usual[len(timeShape):], errNoTime},
		"the rest of a line":    {"Secret] [udh:0:]", errNoTime},
		"another format":        {when + " Sent SMS to 93700000001: Secret", errLayout},
		"other fields":          {when + " Sent SMS [SMSC:AWCC] [to:93700000001] Secret] [x]", errLayout},
		"cut short":             {usual[:len(usual)-4], errLayout},
		"no sender":             {strings.Replace(usual, " [from:BANK]", "", 1), errLayout},
		"a wrong length":        {strings.Replace(usual, "msg:6", "msg:5", 1), errLength},
		"two lines as one":      {usual[:len(usual)-12] + usual, errAmbiguous},
		"an unknown kind":       {line{title: "Resent SMS", text: "Secret"}.String(), errUnknownKind},
		"an id in binfo":        {line{id: "a1", binfo: "] [FID:b2", text: "Secret"}.String(), errAmbiguous},
		"a sender in meta-data": {line{id: "a1", meta: "] [from:X", text: "Secret"}.String(), errAmbiguous},
		"a length that fits":    {line{id: "a1", binfo: forgedFields, text: "Secret"}.String(), errAmbiguous},
		"a header with no room": {line{text: "Secret", udh: strings.Repeat("x", 139)}.String(), errNoRoom},
	} {
		t.Run(name, func(t *testing.T) {
			var values field.Values
			if _, err := new(Log).Read([]byte(c.line), &values); !errors.Is(err, c.want) {
				t.Errorf("got %v, want %v", err, c.want)
			}
			if kept := string(WithoutText([]byte(c.line))); strings.Contains(kept, "Secret") {
				t.Errorf("the text is kept: %s", kept)
			}
		})
	}
}

func TestWithoutTextKeepsTheOtherFields(t *testing.T) {
	first, second := line{id: "a1", text: "one"}.String(), line{id: "a1", text: "two"}.String()
	head, _, _ := strings.Cut(first, " [msg:")
	kept := string(WithoutText([]byte(first)))
	if !strings.HasPrefix(kept, head) || kept == string(WithoutText([]byte(second))) {
		t.Errorf("kept %s", kept)
	}
}

func TestIsLogLine(t *testing.T) {
	for text, want := range map[string]bool{
		line{}.String():                  true,
		line{}.String()[len(timeShape):]: true,
		when + " Log begins\r\n":         true,
		when + " [1] [0] INFO: Started":  false,
		when + ",93700000001,DELIVRD":    false,
		`{"note":"Sent SMS [SMSC:A]"}`:   false,
		"":                               false,
	} {
		if IsLogLine([]byte(text)) != want {
			t.Errorf("%q: want %v", text, want)
		}
	}
}

func TestARefusalOfALaterPartIsToldOnce(t *testing.T) {
	var log Log
	read(t, &log, line{title: "REJECTED Send SMS", id: "a1"}.String())
	if kind, _ := read(t, &log, report(16, "a1", "NACK/")); kind != Other {
		t.Error("the repeat is a receipt")
	}
	if kind, _ := read(t, &log, report(16, "b2", "NACK/")); kind != Receipt {
		t.Error("another message's refusal is passed over")
	}
}

func TestIdenticalLinesAreCountedAcrossRestarts(t *testing.T) {
	refused := line{title: "REJECTED Send SMS", text: "Secret"}.String()
	// This is from sha256sum. Stored ids depend on it.
	const digest = "b95f4ac31e77524379b33363dbfcb098"
	var log Log
	for ordinal := 1; ordinal <= 3; ordinal++ {
		_, got := read(t, &log, refused+strings.Repeat("\n", ordinal-1))
		if want := fmt.Sprint(digest, "-", ordinal); got[field.MessageKey] != want {
			t.Errorf("got the key %s, want %s", got[field.MessageKey], want)
		}
		for later := range windowSeconds - 1 {
			read(t, &log, line{time: fmt.Sprintf("2026-03-01 10:3%d:%02d", ordinal, later)}.String())
		}
		saved, err := json.Marshal(log)
		expect.NoError(t, err)
		if strings.Contains(string(saved), "Secret") || strings.Contains(string(saved), "93700000001") {
			t.Errorf("the state is %s", saved)
		}
		log = Log{}
		expect.NoError(t, json.Unmarshal(saved, &log))
	}
	if len(log.recent) != windowSeconds {
		t.Errorf("the window has %d seconds", len(log.recent))
	}
}

func TestAFullSecondIsRefused(t *testing.T) {
	var log Log
	read(t, &log, line{}.String())
	for m := range mostInSecond - 1 {
		log.recent.add([]byte(when), mark(m))
	}
	read(t, &log, line{}.String())
	var values field.Values
	if _, err := log.Read([]byte(line{id: "new"}.String()), &values); !errors.Is(err, errCrowded) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkRead(b *testing.B) {
	for name, text := range map[string]string{
		"sent":      line{id: "a1", text: strings.Repeat("word ", 20)}.String(),
		"accepted":  report(8, "a1", "ACK/"),
		"delivered": report(1, "a1", carrierText("DELIVRD")),
	} {
		b.Run(name, func(b *testing.B) {
			var log Log
			var values field.Values
			input := []byte(text)
			b.ReportAllocs()
			for b.Loop() {
				if _, err := log.Read(input, &values); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
