package intake

import (
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/nyaruka/phonenumbers"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

var testTime = time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)

func sample(members ...any) string { return traffic.New(1, testTime).With(members...).String() }

func parse(text string) (r receipt) {
	newParser(config.Default(), cdr.InstantOf(testTime)).parse(Input{Text: []byte(text)}, &r)
	if r.refusal == nil && r.described() {
		r.fillRow(config.Default(), cdr.InstantOf(testTime))
	}
	return r
}

func TestSpellingsGiveTheSameRecord(t *testing.T) {
	want := parse(sample())
	if want.refusal != nil || want.row.Segments != 1 || want.row.Encoding != cdr.GSM7 || want.row.ChargeType != cdr.ChargeA2P ||
		want.row.Direction != cdr.MobileTerminated || want.row.BillingIndicator != cdr.Chargeable || want.row.UTCOffset != 270 {
		t.Fatalf("wrong defaults: %+v", want)
	}
	for _, text := range []string{
		sample("to", nil, "destAddr", "0700000001", "finalState", nil, "stat", "delivered"),
		sample("to", "0093 70 000 0001"), sample("to", "+93 (0) 70-000-0001"), sample("to", "+930700000001"),
		sample("to", "۰۷۰۰۰۰۰۰۰۱"), sample("to", 93700000001), sample("to", "700000001"), sample("to", "+93700000001.0"),
		sample("eventTimestamp", nil, "deliveredAt", "2026-03-01T14:30:00+04:30"),
		sample("eventTimestamp", "2026-03-01 14:30:00"), sample("eventTimestamp", "2026-03-01t10:00:00.0009z"),
		sample("operatorId", " awcc ", "segmentCount", "1", "encoding", "gsm-7", "direction", "mt"),
		sample("senderId", nil, "sourceAddr", "DEMOBANK", "accountId", "", "extra", map[string]any{"to": 1}),
		sample("eventTimestamp", "2603011430"), sample("eventTimestamp", 260301143000), sample("eventTimestamp", "260301100000000+"),
		sample("eventTimestamp", "01/Mar/2026:14:30:00 +0430"), sample("eventTimestamp", "1772359200"),
		sample("encoding", "GSM"), sample("encoding", "7-bit"), sample("encoding", 0), sample("to", "+93700000001", "short_message", "id:7 stat:UNDELIV err:9"),
		sample("operatorId", "412-01"), sample("operatorId", nil, "mccMnc", 41201), sample("operatorId", nil, "mcc", 412, "mnc", 1),
		sample("short_message", []int{1, 2}, "network_error_code", true),
		sample("finalState", nil, "final_state", "DELIVRD"), sample("stat", "ENROUTE"),
		strings.Replace(sample(), "{", `{"text":"\ud83d","smscId":null,`, 1),
		`{"specversion":"1.0","id":"1","source":"s","type":"sms.dlr.inbound","data":` + sample() + `}`,
	} {
		if got := parse(text); got.refusal != nil || got.row.Record != want.row.Record || got.message.parties != want.message.parties {
			t.Errorf("%s\ngave %+v %v %v", text, got.row.Record, got.message.parties, got.refusal)
		}
	}
}

func TestStates(t *testing.T) {
	for word, want := range map[string]cdr.FinalState{
		"DELIVERED": cdr.Delivered, "delivrd": cdr.Delivered, "UNDELIVERABLE": cdr.Undelivered, "UNDELIV": cdr.Undelivered,
		"Expired": cdr.Expired, "DELETED": cdr.Failed, "FAILED": cdr.Failed, "REJECTD": cdr.Rejected, "rejected": cdr.Rejected,
		"DELIVRD.": cdr.Delivered, "ＥＸＰＩＲＥＤ": cdr.Expired, "UNDELIV\x00": cdr.Undelivered,
		"BUFFRED": "", "ACCEPTD": "", "UNKNOWN": "", "queued": "", "Sent": "", "ESME_ROK": "",
	} {
		if got := parse(sample("finalState", word)); got.row.FinalState != want || got.refusal != nil || got.unknownState {
			t.Errorf("%s is %q, %q", word, got.row.FinalState, got.refusal)
		}
	}
	for _, word := range []string{"NOT DELIVERED", "1", "-1", "DELIVERD", "تحویل نشد"} {
		if got := parse(sample("finalState", word)); !got.unknownState || got.final() {
			t.Errorf("%s is taken for a known state", word)
		}
	}
	if word := parse(sample("finalState", "0700000001")).word; word != "OTHER" {
		t.Errorf("a number would be counted as %s", word)
	}
}

func TestSenders(t *testing.T) {
	for _, c := range []struct {
		text      string
		raw, from cdr.Address
		kind      cdr.ChargeType
	}{
		{sample("senderId", "0790000001"), "", "+93790000001", cdr.ChargeP2P},
		{sample("senderId", "447700900123"), "", "+447700900123", cdr.ChargeP2P},
		{sample("senderId", nil, "from", "4040"), "4040", "", cdr.ChargeA2P},
		{sample("senderId", "7-11", "from", "+93790000001"), "7-11", "+93790000001", cdr.ChargeA2P},
		{sample("senderId", "روغتیا"), "روغتیا", "", cdr.ChargeA2P},
		{sample("senderId", "Ministry of Public Health"), "Ministry of Public Health", "", cdr.ChargeA2P},
		{sample("senderId", "  "), "", "", cdr.ChargeMT},
		{sample("senderId", nil, "from", "+93790000001", "direction", "MO"), "", "+93790000001", cdr.ChargeMO},
	} {
		if got := parse(c.text); got.refusal != nil || got.row.SenderIDRaw != c.raw || got.message.parties.From != c.from || got.row.ChargeType != c.kind {
			t.Errorf("%s\ngave %q %q %s %v", c.text, got.row.SenderIDRaw, got.message.parties.From, got.row.ChargeType, got.refusal)
		}
	}
}

func TestRefusalsNameTheFieldAndNoNumber(t *testing.T) {
	const secret = "+93700000001"
	for text, want := range map[string]string{
		sample()[:90]:           "UNREADABLE the JSON is cut short",
		sample() + sample():     "UNREADABLE the JSON is invalid at byte",
		`[1]`:                   "UNREADABLE not a JSON object",
		`{"to":` + secret + `}`: "UNREADABLE the JSON is invalid at byte 7",
		sample("pad", strings.Repeat("x", 64<<10)):                           "TOO_LONG longer than 64 KiB",
		sample("operatorId", secret):                                         "UNKNOWN_OPERATOR operatorId:",
		sample("operatorId", nil, "messageId", nil, "messageReference", "a"): "MISSING_FIELD operatorId:",
		sample("messageId", nil):                                             "MISSING_FIELD messageId:",
		sample("to", "+9370000001"):                                          "INVALID_FIELD to: not a phone number",
		sample("to", "070000001"):                                            "INVALID_FIELD to: not a phone number",
		sample("to", "70000001"):                                             "INVALID_FIELD to: not a phone number",
		sample("to", "9370000001"):                                           "INVALID_FIELD to: not a phone number",
		sample("to", "0093 70 000 001"):                                      "INVALID_FIELD to: not a phone number",
		sample("to", secret+"1"):                                             "INVALID_FIELD to: not a phone number",
		sample("to", "+1202555012"):                                          "INVALID_FIELD to: not a phone number",
		sample("direction", "MO", "to", "4040", "from", "+9370000001"):       "INVALID_FIELD from: not a phone number",
		sample("cdrSource", "gone"):                                          "UNKNOWN_SOURCE cdrSource:",
		sample("operatorId", nil, "messageId", nil, "messageReference", "a", "smscId", "hub"): "UNKNOWN_OPERATOR smscId:",
		sample("finalState", ""):                                    "MISSING_FIELD finalState:",
		sample("messageId", secret+"\u0007."):                       "INVALID_FIELD messageId: not plain text",
		sample("messageId", strings.Repeat("0", 32)):                "INVALID_FIELD messageId: the nil UUID",
		sample("to", secret+"1234567"):                              "INVALID_FIELD to: not a phone number",
		sample("to", "9.37E+10"):                                    "INVALID_FIELD to: a spreadsheet",
		sample("senderId", "call "+secret):                          "INVALID_FIELD senderId: not a phone number",
		sample("senderId", strings.Repeat("n", 65)):                 "INVALID_FIELD senderId: longer than 64",
		sample("from", "0700000001a"):                               "INVALID_FIELD from: not a phone number",
		sample("to", "N/A"):                                         "INVALID_FIELD to: a message is delivered to",
		sample("eventTimestamp", "03/04/2026 10:00"):                "INVALID_FIELD eventTimestamp: ambiguous",
		sample("eventTimestamp", 46082.5):                           "INVALID_FIELD eventTimestamp: a spreadsheet's day number",
		sample("messageId", nil, "messageReference", "9.22337E+18"): "INVALID_FIELD messageReference: a spreadsheet",
		sample("senderId", "a\x00b"):                                "INVALID_FIELD senderId: holds a NUL",
		sample("segmentCount", 0):                                   "INVALID_FIELD segmentCount:",
		sample("segmentCount", 1.5):                                 "INVALID_FIELD segmentCount:",
		sample("segmentCount", 256):                                 "INVALID_FIELD segmentCount:",
		sample("billingIndicator", true):                            "INVALID_FIELD billingIndicator: must be a string",
		sample("encoding", "UTF8"):                                  "INVALID_FIELD encoding: not known; write one of GSM7,",
		sample("errorCode", strings.Repeat("é", 65)):                "INVALID_FIELD errorCode: longer than 64",
		sample("submittedAt", "03/04/2026"):                         "INVALID_FIELD submittedAt: not a time",
		sample("eventTimestamp", "0001-01-01T00:00:00Z"):            "INVALID_FIELD eventTimestamp: not between",
		sample("eventTimestamp", "2026-03-02T10:00:01Z"):            "IN_THE_FUTURE eventTimestamp:",
		strings.Replace(sample(), "DEMOBANK", "Caf\xe9", 1):         "INVALID_FIELD senderId: not UTF-8",
		strings.Replace(sample(), "{", `{"to":"4040",`, 1):          "INVALID_FIELD to: given twice",
		`{"specversion":"1.0","type":"x","data":` + sample() + `}`:  "INVALID_FIELD type:",
	} {
		got := parse(text)
		if got.refusal == nil {
			t.Errorf("%.200s\nwas not refused", text)
		} else if said := string(got.refusal.reason) + " " + got.refusal.detail; !strings.HasPrefix(said, want) || strings.Contains(said, secret[4:]) {
			t.Errorf("%.200s\ngave %q, want %q", text, said, want)
		}
	}
}

func TestDerivedEventIDIsStableAndHoldsNoNumber(t *testing.T) {
	id := func(members ...any) cdr.EventID {
		return parse(sample(append(members, "eventId", nil)...)).row.SourceEventID
	}
	if id().IsZero() || id() != id("to", "+93711111111", "finalState", "delivered") || id() == id("messageId", traffic.ID("message", 2)) {
		t.Error("the derived id must follow the message, and not its spelling or numbers")
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample())
	f.Add(sample("to", "۰۷۰ 000-0001", "eventTimestamp", "2026-03-01 14:30:00", "messageId", nil, "messageReference", "a1"))
	f.Add(`{"specversion":"1.0","type":"sms.dlr.inbound","data":` + sample() + `}`)
	f.Fuzz(func(t *testing.T, text string) {
		r := parse(text)
		if r.refusal != nil || r.Submission || !r.described() || !r.final() {
			return
		}
		row := r.row
		stored := string(row.SenderIDRaw) + row.MessageReference + row.SMSCID + row.ErrorCode + string(r.message.parties.To)
		if !utf8.ValidString(stored) || strings.Contains(stored, "\x00") || row.SenderIDRaw.IsNumber() ||
			row.MessageID.IsZero() || row.SourceEventID.IsZero() || row.FinalState == "" || r.message.parties.To == "" || row.Segments < 1 {
			t.Fatalf("would record %+v", row.Record)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	p, input := newParser(config.Default(), cdr.InstantOf(testTime)), Input{Text: []byte(sample())}
	var r receipt
	b.ReportAllocs()
	for b.Loop() {
		p.parse(input, &r)
	}
}

func TestSMPPParametersWinOverTheText(t *testing.T) {
	const bare = `{"operatorId":"AWCC","receiptText":"id:1 done date:2603011430 stat:ENROUTE err:4f1 text:\ud83d",`
	for _, text := range []string{
		bare + `"receipted_message_id":"6aad5\u0000","message_state":2}`,
		bare + `"receiptedMessageId":"6aad5","messageState":"DELIVERED"}`,
		bare + `"tlvs":{"receipted_message_id":"6aad5","message_state":"2","errorCode":"x"}}`,
	} {
		got := parse(text)
		if got.refusal != nil || got.matchID != "6aad5" || got.row.FinalState != cdr.Delivered || got.row.ErrorCode != "4f1" || got.row.EventTime != cdr.InstantOf(testTime) {
			t.Errorf("%s\ngave %q %+v %v", text, got.matchID, got.row.Record, got.refusal)
		}
	}
}

func TestShortMessageAndNetworkError(t *testing.T) {
	const text = "id:7 done date:2603011430 stat:UNDELIV"
	for members, wantError := range map[string]string{
		`"short_message":"` + text + ` err:005","network_error_code":"03000b"`:                        "005",
		`"short_message":"` + text + ` err:000","network_error_code":"0x03000B"`:                      "11",
		`"shortMessage":{"message":"` + text + `"},"network_error_code":"\u0003\u0000\u000b"`:         "11",
		`"short_message":"` + hex.EncodeToString([]byte(text)) + `","tlvs":{"network_error_code":27}`: "27",
	} {
		got := parse(`{"operatorId":"AWCC",` + members + `}`)
		if got.refusal != nil || got.matchID != "7" || got.row.FinalState != cdr.Undelivered || got.row.ErrorCode != wantError || got.ownTime != cdr.InstantOf(testTime) {
			t.Errorf("%s\ngave %q %+v %v", members, got.matchID, got.row.Record, got.refusal)
		}
	}
}

func TestOperatorIsFound(t *testing.T) {
	cfg, err := config.Parse("config", []byte(`operators: {ROSHAN: {aliases: [kabul-1], prefixes: [9379]}, ETS: {prefixes: ["+93790"]}}`))
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]cdr.OperatorID{
		sample("operatorId", nil, "smscId", "Kabul-1", "mccMnc", "41240"):                  "ROSHAN",
		sample("operatorId", nil, "smscId", "hub", "mccMnc", "412 40", "to", "0791000001"): "MTN_AF",
		sample("operatorId", nil, "to", "0791000001"):                                      "ROSHAN",
		sample("operatorId", nil, "to", "0790000001"):                                      "ETS",
		sample("operatorId", nil, "direction", "MO", "to", "4040", "from", "0791000001"):   "ROSHAN",
		sample("to", "0791000001"):                                                         "AWCC",
		sample("operatorId", nil):                                                          "",
	} {
		var r receipt
		newParser(cfg, cdr.InstantOf(testTime)).parse(Input{Text: []byte(text)}, &r)
		if r.row.Operator != want || r.refusal != nil {
			t.Errorf("%s\ngave %q %v, want %q", text, r.row.Operator, r.refusal, want)
		}
	}
}

func TestOwnNumbersAreMaskedAndOtherDigitsStay(t *testing.T) {
	parties := cdr.Parties{To: "+93799551023", From: "+447700900123"}
	for text, want := range map[string]string{
		"absent subscriber 93799551023": "absent subscriber 93***23",
		"0799551023-5512":               "0***23-5512",
		"+93 (79) 955-1023, 799551023":  "+93 (***23, ***23",
		"۰۷۹۹۵۵۱۰۲۳":                    "۰***23",
		"55127995510239":                "5512***239",
		"from 07700900123":              "from 0***23",
		"0799551024":                    "0799551024",
		"7a9b9c5d5e1f0a2b3":             "7a9b9c5d5e1f0a2b3",
	} {
		if got := maskOwnNumbers(text, parties); got != want {
			t.Errorf("%s is masked as %s, want %s", text, got, want)
		}
	}
	for text, want := range map[string]string{
		"0799551024-5512": "0***24-5512", "5512-93799551024": "5512-93***24", "937995510245512": "93***245512", "551293799551024": "551293***24", "to +447400123456": "to +44***56",
		"0010597059": "0010597059", "9223372036854778556": "9223372036854778556",
	} {
		if got := newDialPlan("AF").maskAnyNumber(text); got != want {
			t.Errorf("with no recipient known, %s is masked as %s, want %s", text, got, want)
		}
	}
}

// The quick way to read a number must give what the library would, in every region.
func TestPlainNumbersAreReadAsTheLibraryReadsThem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	if prefixes := newDialPlan("AF").plainPrefixes; len(prefixes) != 2 {
		t.Errorf("in Afghanistan, the plain prefixes are %q", prefixes)
	}
	for region := range phonenumbers.GetSupportedRegions() {
		plan := newDialPlan(region)
		for _, prefix := range plan.plainPrefixes {
			for range 40 {
				text := prefix + string(plan.mobileStart) + fmt.Sprintf("%019d", random.Int64())[20-plan.mobileLength:]
				got, _ := plan.plainNumber(text)
				if want, err := plan.parseNumber(text); got != want {
					t.Errorf("in %s, %s is read as %s, want %s, %v", region, text, got, want, err)
				}
			}
		}
	}
}
