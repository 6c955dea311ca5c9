package e2e

import (
	"bytes"
	"fmt"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/kanneltest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// carrierLayout is that of the dates in a receipt's text.
const carrierLayout = "0601021504"

func kannelPricing(t *testing.T) []string {
	accounts := "accountId,tenantId,accountTier,currency\n" + kanneltest.User + ",bank,GROWTH,AFN\n"
	return []string{"--tariffs", WriteFile(t, "tariffs.csv", traffic.Tariffs), "--accounts", WriteFile(t, "accounts.csv", accounts)}
}

func TestDrillKannelLogToTAPFiles(t *testing.T) {
	t.Parallel()
	ctl := WarmFolder(t)
	ctl.Run(0, append([]string{"ingest"}, kannelPricing(t)...)...)
	// Only a day that has ended is exported, so Kannel's zone is a day behind UTC. Read as Kabul's, its times are 28.5 hours old.
	gateway := kanneltest.Start(t, "OLD+24")
	kannelTime := func(layout string) string { return time.Now().UTC().Add(-24 * time.Hour).Format(layout) }
	follower := Launch(t, ctl.Command("ingest", "--follow", "--source", "kannel", gateway.AccessLog))

	sent := 0
	send := func(to, text, coding string) {
		gateway.Send(url.Values{"to": {to}, "text": {text}, "coding": {coding}, "charset": {"UTF-8"}})
		sent++
	}
	awaitLines := func(title string, count int) {
		Eventually(t, fmt.Sprint(count, " lines of ", title), func() bool { return strings.Count(gateway.Log(), title) == count })
	}

	send("93700000001", "Secret] [to:1] words", "0")
	send("+93700000002", strings.Repeat("long ", 70), "0")
	send("93700000003", strings.Repeat("{", 100), "0")
	send("9370000000"+kanneltest.Undeliverable, "Secret", "0")
	// Kannel writes these two lines alike if they fall in one second, so start at a second's beginning.
	time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(time.Second)))
	send("9370000000"+kanneltest.Refused, "Secret", "0")
	send("9370000000"+kanneltest.Refused, "Secret", "0")
	awaitLines(" Receive DLR ", sent)
	gateway.Carrier.Report(kannelTime(carrierLayout))
	awaitListed(ctl, "records", sent)

	// These are sent in the old log, and answered in the new one.
	send("93700000011", "سلام کابل", "2")
	send("93700000012", strings.Repeat("سلام کابل ", 10), "2")
	send("9370000001"+kanneltest.Expiring, strings.Repeat("a", 161), "0")
	awaitLines(" Sent SMS ", 7)
	rotated := gateway.Rotate()
	send("93700000021", strings.Repeat("é", 160), "0")
	send("9370000002"+kanneltest.Refused, strings.Repeat("a", 200), "0")
	awaitLines(" Sent SMS ", 1)
	awaitLines(" REJECTED Send SMS ", 1)
	gateway.Carrier.Report(kannelTime(carrierLayout))
	const subscriber = "93700000031"
	gateway.Carrier.Originate(subscriber, "4040", "Secret")
	awaitListed(ctl, "records", sent+1)
	follower.Stop()

	// To read both logs again changes nothing.
	ctl.Run(0, "ingest", "--source", "kannel", rotated, gateway.AccessLog)
	ctl.Run(0, "run")
	ctl.Run(0, "verify")
	ctl.AuditFolder()

	want := map[string]counted{subscriber: {messages: 1, parts: 1, state: "DELIVERED"}}
	for _, part := range gateway.Carrier.Parts() {
		number := strings.TrimPrefix(part.To, "+")
		count := want[number]
		count.parts++
		if part.Number == 1 {
			count.messages++
		}
		count.state = map[string]string{"DELIVRD": "DELIVERED", "UNDELIV": "UNDELIVERED", "EXPIRED": "EXPIRED", "REJECTD": "REJECTED"}[part.State]
		want[number] = count
	}
	if got := countTAPFiles(t, filepath.Join(ctl.Data, "regulator")); !maps.Equal(got, want) {
		t.Errorf("the TAP files hold\n%v\nand the carrier counted\n%v", got, want)
	}
	for _, queue := range []string{"quarantine", "orphans", "unanswered"} {
		if entries := ctl.JSON(queue); len(entries) > 0 {
			t.Errorf("%s has %v", queue, entries)
		}
	}
}

func TestDrillKannelCallbacks(t *testing.T) {
	t.Parallel()
	d := Deploy(t)
	callback := d.Start(catalog.ProjectDLR).URL + "/sources/kannel?token=" + IngestToken + "&d=%d&F=%F&i=%i&n=%n&p=%p&P=%P&A=%A&T=%T"
	gateway := kanneltest.Start(t, "AFT-4:30")
	kabul := time.FixedZone("", 270*60)
	send := func(to, more string) {
		gateway.Send(url.Values{"to": {to}, "text": {"Secret"}, "dlr-url": {callback + more}})
	}
	expectStates := func(want ...string) {
		t.Helper()
		var got []string
		for _, record := range awaitListed(d.Ctl, "records", len(want)) {
			got = append(got, fmt.Sprint(record["finalState"]))
		}
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Errorf("the records are %v, want %v", got, want)
		}
	}

	// A callback that does not name its message waits for the log, which tells of the same two.
	send("93700000001", "")
	send("9370000000"+kanneltest.Refused, "")
	Eventually(t, "the carrier has answered", func() bool { return strings.Count(gateway.Log(), " Receive DLR ") == 2 })
	logOfSending := WriteFile(t, "access.log", gateway.Log())
	gateway.Carrier.Report(time.Now().In(kabul).Format(carrierLayout))
	awaitListed(d.Ctl, "orphans", 1)
	ExpectMembers(t, awaitListed(d.Ctl, "quarantine", 1)[0], Object{"reason": "MISSING_FIELD"})
	d.Run(0, "ingest", "--source", "kannel", logOfSending)
	expectStates("DELIVERED", "REJECTED")
	d.Run(0, "ingest", "--source", "kannel", gateway.AccessLog)
	expectStates("DELIVERED", "REJECTED")

	// One that names its message needs no log.
	send("9370000001"+kanneltest.Undeliverable, "&messageId=order-1")
	send("9370000001"+kanneltest.Refused, "&messageId=order-2")
	Eventually(t, "the carrier has both", func() bool { return len(gateway.Carrier.Parts()) == 4 })
	gateway.Carrier.Report(time.Now().In(kabul).Format(carrierLayout))
	expectStates("DELIVERED", "REJECTED", "REJECTED", "UNDELIVERED")
}

// awaitListed returns what a command lists, once it has at least so many lines.
func awaitListed(ctl Ctl, command string, count int) (lines []Object) {
	ctl.T.Helper()
	Eventually(ctl.T, fmt.Sprint(command, " lists ", count), func() bool {
		time.Sleep(200 * time.Millisecond) // each look starts a program
		lines = ctl.JSON(command)
		return len(lines) >= count
	})
	return lines
}

// counted is the traffic of one subscriber's number.
type counted struct {
	messages, parts int
	state           string
}

func countTAPFiles(t *testing.T, drop string) map[string]counted {
	counts := map[string]counted{}
	for _, path := range Must(filepath.Glob(filepath.Join(drop, "TD"+strings.Repeat("?", 15))))(t) {
		file := Must(os.ReadFile(path))(t)
		if bytes.Contains(file, []byte("Secret")) {
			t.Errorf("%s holds a message's text", path)
		}
		Must(tap.Check(bytes.NewReader(file), func(event *tap.ReadEvent) error {
			parts, err := strconv.Atoi(string(event.Item("Segments:")))
			count := counts[string(event.MSISDN)]
			counts[string(event.MSISDN)] = counted{count.messages + 1, count.parts + parts, string(event.Item("State:"))}
			return err
		}))(t)
	}
	return counts
}
