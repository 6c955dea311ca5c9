package tap_test

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

func randomEvent(random *rand.Rand, zones []*time.Location) *tap.Event {
	text := func(alphabet []rune, least, most int) string {
		runes := make([]rune, least+random.IntN(most-least+1))
		for i := range runes {
			runes[i] = alphabet[random.IntN(len(alphabet))]
		}
		return string(runes)
	}
	deposit := time.Unix(86400+random.Int64N(250e9), 0)
	e := &tap.Event{
		MSISDN: text([]rune("0123456789"), 1, 18), Originating: random.IntN(2) == 0,
		OtherParty: text([]rune("  %+Aa5\"\\\n\x00é😀ب"), 0, 60), Status: tap.MessageStatus(random.IntN(4)),
		Deposit:    deposit.In(zones[random.IntN(len(zones))]),
		Completion: deposit.Add(time.Duration(random.IntN(1e6)) * time.Second).In(zones[random.IntN(len(zones))]),
		Charge:     math.MaxInt32 >> random.IntN(32) & random.Int64(),
	}
	for range random.IntN(4) {
		e.Info = append(e.Info, []byte("K"+text([]rune(` !"\~:09az`), 0, 1<<random.IntN(10))))
	}
	return e
}

// eventsOfDump rebuilds events from the JSON alone.
func eventsOfDump(t testing.TB, text string) (events []*tap.Event) {
	type stamp struct {
		LocalTimeStamp    string
		UtcTimeOffsetCode int
	}
	var file struct {
		TransferBatch struct {
			NetworkInfo struct {
				UtcTimeOffsetInfo []struct{ UtcTimeOffset string }
			}
			CallEventDetails []struct {
				ServiceCentreUsage struct {
					BasicInformation struct {
						ChargeableSubscriber struct{ GsmChargeableSubscriber struct{ Msisdn string } }
						ChargedPartyStatus   int
						NonChargedNumber     string
					}
					ChargeInformation       struct{ ChargeDetailList []struct{ Charge int64 } }
					ScuChargeType           struct{ MessageStatus tap.MessageStatus }
					ScuTimeStamps           struct{ DepositTimeStamp, CompletionTimeStamp stamp }
					OperatorSpecInformation []string
				}
			}
		}
	}
	expect.NoError(t, json.Unmarshal([]byte(text), &file))
	parse := func(s stamp) time.Time {
		offset := file.TransferBatch.NetworkInfo.UtcTimeOffsetInfo[s.UtcTimeOffsetCode].UtcTimeOffset
		return expect.Must(time.Parse("20060102150405-0700", s.LocalTimeStamp+offset))(t)
	}
	for _, detail := range file.TransferBatch.CallEventDetails {
		usage := detail.ServiceCentreUsage
		basics := usage.BasicInformation
		e := &tap.Event{
			MSISDN: basics.ChargeableSubscriber.GsmChargeableSubscriber.Msisdn, Originating: basics.ChargedPartyStatus == 0,
			Status: usage.ScuChargeType.MessageStatus, Charge: usage.ChargeInformation.ChargeDetailList[0].Charge,
			Deposit: parse(usage.ScuTimeStamps.DepositTimeStamp), Completion: parse(usage.ScuTimeStamps.CompletionTimeStamp),
		}
		if basics.NonChargedNumber != "UNKNOWN" {
			e.OtherParty = expect.Must(url.PathUnescape(basics.NonChargedNumber))(t)
		}
		for _, item := range usage.OperatorSpecInformation {
			e.Info = append(e.Info, []byte(item))
		}
		events = append(events, e)
	}
	return events
}

func TestEventsSurviveTheRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 12))
	sameClock := cmp.Comparer(func(a, b time.Time) bool { return a.Format(time.RFC3339) == b.Format(time.RFC3339) })
	for range 100 {
		zones := make([]*time.Location, 1+random.IntN(5))
		for i := range zones {
			zones[i] = time.FixedZone("", (random.IntN(109)-52)*900)
		}
		events, total := make([]*tap.Event, 1+random.IntN(40)), int64(0)
		for i := range events {
			events[i] = randomEvent(random, zones)
			total += events[i].Charge
		}
		file := finish(t, newBatch(t), events...)

		rest := events
		summary, err := tap.Check(bytes.NewReader(file), func(got *tap.ReadEvent) error {
			want := rest[0]
			if rest = rest[1:]; string(got.MSISDN) != want.MSISDN || got.Charge != want.Charge || !slices.EqualFunc(got.Info, want.Info, bytes.Equal) {
				t.Errorf("read %+v, wrote %+v", got, want)
			}
			return nil
		})
		if err != nil || len(rest) > 0 || summary.TotalCharge != total || summary.CheckName(header.FileName()) != nil {
			t.Fatalf("got %+v, %v; want a total of %d", summary, err, total)
		}
		if diff := cmp.Diff(events, eventsOfDump(t, expect.Must(dump(file))(t)), sameClock); diff != "" {
			t.Fatal(diff)
		}
	}
}

func FuzzCheckAndDump(f *testing.F) {
	for _, notation := range samples {
		f.Add(encode(f, notation))
		f.Add(encode(f, indefinite(notation)))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		var total int64
		summary, checking := tap.Check(bytes.NewReader(file), func(e *tap.ReadEvent) error {
			if total += e.Charge; len(e.Raw) == 0 || !bytes.HasPrefix(file[e.Offset:], e.Raw) {
				t.Errorf("the event at %d is not %x", e.Offset, e.Raw)
			}
			return nil
		})
		text, dumping := dump(file)
		if checking != nil && !placed.MatchString(checking.Error()) {
			t.Errorf("no tag and offset in: %v", checking)
		}
		if _, err := json.Marshal(summary); checking == nil && (err != nil || dumping != nil || total != summary.TotalCharge) {
			t.Errorf("a valid file: %+v (%v), events of %d, and Dump says %v", summary, err, total, dumping)
		}
		if dumping == nil && !isOneLineOfJSON(text) {
			t.Errorf("not one line of JSON: %s", text)
		}
	})
}
