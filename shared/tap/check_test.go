package tap_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

func TestSummaries(t *testing.T) {
	const ours, theirs = `"sender":"AAAAA","recipient":"BBBBB",`, `"sender":"BBBBB","recipient":"AAAAA",`
	const nothing = `"test":false,"currency":"SDR","tapDecimalPlaces":0,"events":0,"totalCharge":0,"totalTax":0,"totalDiscount":0}`
	for notation, want := range map[string]string{
		mixedBatch: `{"kind":"batch",` + ours + `"fileSequenceNumber":"00042","release":"3.12","test":false,"currency":"SDR",` +
			`"tapDecimalPlaces":3,"events":9,"eventsByType":{"contentTransaction":1,"gprsCall":1,"locationService":1,"messagingEvent":1,` +
			`"mobileOriginatedCall":1,"mobileSession":1,"mobileTerminatedCall":1,"serviceCentreUsage":1,"supplServiceEvent":1},` +
			`"totalCharge":987654321,"totalTax":432,"totalDiscount":43,"totalChargeRefund":99}`,
		edit(t, scuBatch, "189=12", "189=11 110='T'", "135='EUR'", "135='EUR' 210='USD'", "184=2 69(", "999(998=1) 184=2 69("): `{"kind":"batch",` + ours +
			`"fileSequenceNumber":"00042","release":"3.11","test":true,"currency":"USD","tapDecimalPlaces":3,"events":1,` +
			`"eventsByType":{"serviceCentreUsage":1},"totalCharge":1,"totalTax":0,"totalDiscount":0,` +
			`"earliest":"2026-03-01T05:30:05Z","latest":"2026-03-01T10:00:05+04:30","unknownItems":1}`,
		notification: `{"kind":"notification",` + ours + `"fileSequenceNumber":"00043","release":"3.11",` + nothing,
		ack:          `{"kind":"ack",` + ours + `"fileSequenceNumber":"00007",` + nothing,
		rap: `{"kind":"rap",` + theirs + `"fileSequenceNumber":"00007","release":"3.12","test":true,"currency":"SDR","tapDecimalPlaces":3,` +
			`"events":5,"eventsByType":{"fatalReturn":1,"missingReturn":1,"severeReturn":2,"stopReturn":1},"totalCharge":21,"totalTax":0,"totalDiscount":0}`,
	} {
		mixedLengths := regexp.MustCompile(`([02468])\(`).ReplaceAllString(notation, "$1{")
		for _, file := range [][]byte{encode(t, notation), encode(t, indefinite(notation)), encode(t, mixedLengths)} {
			summary, err := tap.Check(iotest.OneByteReader(bytes.NewReader(file)), nil)
			if got := string(expect.Must(json.Marshal(summary))(t)); err != nil || got != want {
				t.Errorf("got  %s, %v\nwant %s", got, err, want)
			}
		}
	}
}

func TestEventsAreHandedOver(t *testing.T) {
	for _, c := range []struct {
		notation, first string
		want            []string
	}{
		{indefinite(mixedBatch), indefinite(scu), []string{
			"12 1 12125 [A:1 B:2]", "9 320  []", "10 0  []", "11 4000  []", "14 50000  []",
			"17 600000  []", "297 7000000  []", "433 80000000  []", "434 900000000  []",
		}},
		{rap, scu, []string{"12 1 12125 [A:1 B:2]", "12 20  []"}},
	} {
		file := encode(t, c.notation)
		var got []string
		expect.Must(tap.Check(bytes.NewReader(file), func(e *tap.ReadEvent) error {
			if !bytes.HasPrefix(file[e.Offset:], e.Raw) || got == nil && !bytes.Equal(e.Raw, encode(t, c.first)) {
				t.Errorf("the event at %d is not %x", e.Offset, e.Raw)
			}
			got = append(got, fmt.Sprintf("%d %d %s %s", e.Tag, e.Charge, e.MSISDN, e.Info))
			return nil
		}))(t)
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Error(diff)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for _, c := range []struct{ file, old, new, item, problem string }{
		{scuBatch, "1(4(", "7(4(", "tag 7", "not a TAP or RAP file"},
		{scuBatch, "189=12", "189=10", "tag 189", "outside 11 to 12"},
		{scuBatch, "196='AAAAA'", "196='AAAA'", "sender, tag 196", "must be"},
		{scuBatch, "109='00042'", "109='00000'", "tag 109", "start at 00001"},
		{scuBatch, "109='00042'", "109='42'", "tag 109", "2 bytes long"},
		{scuBatch, "109='00042'", "109='0004x'", "tag 109", "must be digits"},
		{scuBatch, "244=3", "244=7", "tag 244", "outside 0 to 6"},
		{scuBatch, "231='-0100'", "231='-0110'", "tag 231", "quarter hour"},
		{scuBatch, "231='-0100'", "231='-0060'", "tag 231", "quarter hour"},
		{scuBatch, "233(232=8", "233(232=7", "tag 233", "utcTimeOffsetCode 7 is defined twice"},
		{scuBatch, "3(" + scu + ")", "", "tag 1", "callEventDetails (tag 3) is missing"},
		{scuBatch, scu, "", "tag 3", "empty"},
		{scuBatch, scu, scu + "453(62=1)", "tag 453", "unknown event type"},
		{scuBatch, "184=2 69(", "69(", "tag 12", "recEntityCode (tag 184) is missing"},
		{scuBatch, "67=1 402='SHOP'", "402='SHOP' 67=1", "tag 191", "chargedPartyStatus (tag 67) is missing or out of order"},
		{scuBatch, "67=1", "67=1 67=1", "tag 67", "repeated"},
		{scuBatch, "67=1", "67=1 62=5", "tag 62", "out of place in basicInformation"},
		{scuBatch, "67=1", "67(62=1)", "tag 67", "constructed"},
		{scuBatch, "163='A:1'", "62=1", "tag 62", "out of place in operatorSpecInformation"},
		{scuBatch, "286(152=x12125f)", "286()", "tag 286", "empty"},
		{scuBatch, "286(152=x12125f)", "286(152=x12) 254(146='12')", "tag 430", "more than one"},
		{scuBatch, "152=x12125f", "152=x12f125", "tag 152", "BCD"},
		{scuBatch, "402='SHOP'", "402=''", "tag 402", "0 bytes long"},
		{scuBatch, "402='SHOP'", "402='  '", "tag 402", "printable ASCII"},
		{scuBatch, "402='SHOP'", "402='Café'", "tag 402", "printable ASCII"},
		{scuBatch, "62=1", "62=xff", "tag 62", "-1 is outside"},
		{scuBatch, "62=1", "62=x010000000000000000", "tag 62", "not an integer"},
		{scuBatch, "73='C'", "73='X'", "tag 73", "letter"},
		{scuBatch, "20260301100000", "20260229100000", "tag 16", "real date"},
		{scuBatch, "20260301100000", "20260301240000", "tag 16", "real date"},
		{scuBatch, "20260301043005", "20260301042959", "tag 12", "before depositTimeStamp"},
		{scuBatch, "' 232=8)", "' 232=9)", "tag 232", "code 9 is not in the file's table"},
		{scuBatch, "'E' 105=3", "'E' 105=0", "tag 105", "not in the file's table"},
		{scuBatch, "'E' 105=3", "'E'", "tag 69", "needs an exchangeRateCode"},
		{scuBatch, "184=2 69(", "184=3 69(", "tag 184", "not in the file's table"},
		{scuBatch, "184=2 69(", "184=1 69(", "tag 12", "does not name a service centre"},
		{scuBatch, "145=0 141=5", "145=0 141=0", "tag 141", "not in the file's table"},
		{scuBatch, "71='00'", "71='01'", "tag 64", "0 charges of type 00"},
		{scuBatch, "63(71='00' 62=1)", "63(71='00' 62=1) 63(71='00' 62=0)", "tag 64", "2 charges of type 00"},
		{scuBatch, "73='C'", "73='D'", "tag 101", "not the time of the earliest"},
		{scuBatch, "20260301100005", "20260301100006", "tag 133", "not the time of the latest"},
		{mixedBatch, "43=9", "43=8", "tag 43", "states 8, but its events come to 9"},
		{mixedBatch, "422=300", "422=301", "totalCharge, tag 415", "come to 987654322"},
		{mixedBatch, "397=400", "397=401", "tag 226", "come to 433"},
		{mixedBatch, "411=40", "411=41", "tag 225", "come to 44"},
		{mixedBatch, "355=99", "", "tag 15", "totalChargeRefund is missing"},
		{mixedBatch, "397=9", "397=1", "tag 353", "come to 1"},
		{mixedBatch, "412=8", "412=1", "tag 354", "come to 1"},
		{mixedBatch, "213(212=1 397=2)", "213(212=2 397=2)", "tag 212", "not in the file's table"},
		{mixedBatch, "96(91=2)", "96(91=3)", "tag 91", "not in the file's table"},
		{mixedBatch, "62=4000", "62=9223372036854775807", "tag 11", "add up to more than"},
		{rap, "533=21", "533=1", "tag 533", "come to 21"},
		{rap, "528=5", "528=2", "tag 528", "come to 5"},
		{rap, "528=5", "528=5 553=1", "tag 553", "come to 0"},
		{rap, scu, "453(62=1)", "tag 540", "no event"},
		{rap, scu, "9()" + scu, "tag 12", "a second event"},
		{rap, "519=200", "", "tag 521", "errorCode (tag 519) is missing"},
	} {
		summary, err := check(encode(t, edit(t, c.file, c.old, c.new)))
		expect.Error(t, err, c.item+" at offset ")
		expect.Error(t, err, c.problem)
		if !cmp.Equal(summary, tap.Summary{}) {
			t.Errorf("%v came with %+v", err, summary)
		}
	}
}

var placed = regexp.MustCompile(`tag \d+ at offset \d+: `)

// wantBothToFail is for faults that stop Dump as well as Check.
func wantBothToFail(t *testing.T, file []byte, text string) {
	t.Helper()
	_, checking := check(file)
	_, dumping := dump(file)
	for _, err := range []error{checking, dumping} {
		if expect.Error(t, err, text); err != nil && !placed.MatchString(err.Error()) {
			t.Errorf("no tag and offset in: %v", err)
		}
	}
}

func TestCutOrExtendedFile(t *testing.T) {
	wantBothToFail(t, nil, "the file is empty")
	for _, notation := range samples {
		for _, file := range [][]byte{encode(t, notation), encode(t, indefinite(notation))} {
			for cut := 1; cut < len(file); cut++ {
				wantBothToFail(t, file[:cut], "the file ends inside")
			}
			for _, extra := range [][]byte{{0}, {0, 0}, {'\n'}, file} {
				wantBothToFail(t, append(bytes.Clone(file), extra...), fmt.Sprintf("offset %d: bytes follow the end", len(file)))
			}
		}
	}
}

func TestUnknownEventType(t *testing.T) {
	file := encode(t, edit(t, scuBatch, scu, scu+"453(62=1)"))
	wantBothToFail(t, file, fmt.Sprintf("tag 453 at offset %d: unknown event type", bytes.Index(file, encode(t, "453(62=1)"))))
}

func TestOversizedEvent(t *testing.T) {
	for _, notation := range []string{scuBatch, indefinite(scuBatch)} {
		file := encode(t, edit(t, notation, "163='A:1'", strings.Repeat("163='"+strings.Repeat("x", 1000)+"' ", 1050)))
		_, err := check(file)
		expect.Error(t, err, "serviceCentreUsage, tag 12 at offset")
		expect.Error(t, err, "over the limit of 1048576 bytes")
	}
}

func TestLargeFileIsReadInConstantMemory(t *testing.T) {
	const count = 60_000
	batch, e := newBatch(t), event()
	for range count - 1 {
		if err := batch.Add(e); err != nil {
			t.Fatal(err)
		}
	}
	file := finish(t, batch, e)
	if len(file) <= 16<<20 {
		t.Fatalf("%d bytes do not need a four-byte length", len(file))
	}

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	intact := 0
	summary, err := tap.Check(bytes.NewReader(file), func(got *tap.ReadEvent) error {
		if bytes.HasPrefix(file[got.Offset:], got.Raw) && bytes.Equal(got.Info[1], e.Info[1]) {
			intact++
		}
		return nil
	})
	err = errors.Join(err, tap.Dump(io.Discard, bytes.NewReader(file)))
	runtime.ReadMemStats(&after)
	if err != nil || intact != count || summary.Events != count || summary.TotalCharge != count*e.Charge {
		t.Errorf("got %d intact events, %+v, %v", intact, summary, err)
	}
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 1<<20 {
		t.Errorf("reading allocated %d bytes", allocated)
	}
}

func TestCallersErrorsComeBack(t *testing.T) {
	file, calls := encode(t, mixedBatch), 0
	_, err := tap.Check(bytes.NewReader(file), func(*tap.ReadEvent) error { calls++; return errDiskFull })
	if !errors.Is(err, errDiskFull) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
	for _, cut := range []int{0, 100, len(file)} {
		if _, err := tap.Check(io.MultiReader(bytes.NewReader(file[:cut]), iotest.ErrReader(errDiskFull)), nil); !errors.Is(err, errDiskFull) {
			t.Errorf("a read that fails at %d gave %v", cut, err)
		}
	}
}

func TestCheckName(t *testing.T) {
	for notation, names := range map[string]map[string]bool{
		scuBatch: {
			"CDAAAAABBBBB00042": true, "in/CDAAAAABBBBB00042_copy.tap": true, "today.tap": true, "-": true, "CDAAAAABBBBB00001/x": true,
			"CDAAAAABBBBB00043": false, "TDAAAAABBBBB00042": false, "in/CDBBBBBAAAAA00042.ber": false, "RCAAAAABBBBB00042": false,
		},
		rap: {"RTBBBBBAAAAA00007": true, "RCBBBBBAAAAA00007": false, "RTBBBBBAAAAA00042": false},
		ack: {"ACAAAAABBBBB00007": true, "CDAAAAABBBBB00007": false},
	} {
		for name, agrees := range names {
			if err := expect.Must(check(encode(t, notation)))(t).CheckName(name); (err == nil) != agrees {
				t.Errorf("%s: got %v", name, err)
			}
		}
	}
}
