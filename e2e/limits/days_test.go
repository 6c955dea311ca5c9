package limits

import (
	"fmt"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// longAgo is early on the last day of a month that is due for the archive.
var longAgo = time.Date(2025, 1, 31, 1, 0, 0, 0, time.UTC)

var recordID = regexp.MustCompile(`cdr_[0-9A-Z]{26}`)

func TestDrillAFullFileFromReceiptsToTheArchiveAndBack(t *testing.T) {
	l, events := newLedger(t), 200
	if *heavy {
		events = 200_000
	}
	l.loadPrices()
	input := file(t, "receipts.jsonl", lines(events+1, func(n int) string { return receipt(n, longAgo, "accountId", traffic.DollarAccount) }))
	config := file(t, "config.yaml", text(fmt.Sprintf("limits: {eventsPerFile: %d}", events)))
	l.run(0, args("run", "--json", "--config", config, "--through", "2025-02-01", input), fmt.Sprintf(`"recorded":%d,`, events+1), `"verified":true`)

	full, rest, c := l.path("regulator/TDXXX00XXX0100001"), l.path("regulator/TDXXX00XXX0100002"), ctl{t: t}
	c.run(0, args("tap", "check", full, rest), fmt.Sprintf(`"events":%d,`, events), `"events":1,`)
	c.run(0, args("tap", "dump", full), fmt.Sprintf(`"callEventDetailsCount":%d`, events))
	l.run(0, args("proof", recordID.FindString(l.run(0, args("records")))), "cdr.proof.v1")
	l.run(0, args("reconcile", "--day", "2025-01-31"))
	l.run(0, args("archive"))
	l.expectCount("cdr.records", 0)
	c.run(0, args("audit", l.data, "--json", "--keys", filepath.Join(l.data, "keys")), fmt.Sprintf(`"records":%d,`, events+1), `"faults":0`)
	l.run(0, args("verify"))
	l.run(0, args("restore", "2025-01", "--ticket", "T-1", "--reason", "a test"))
	l.expectCount("cdr.records", events+1)
}

func TestDrillTheMostOfABill(t *testing.T) {
	t.Run("a ticket and a reason", func(t *testing.T) {
		l := newLedger(t)
		load := func(code, ticket, reason int, phrases ...string) {
			l.run(code, args("ingest", tariffs.flag(t, 0, 1), "--ticket", repeated("t", ticket).String(), "--reason", repeated("ش", reason).String()), phrases...)
		}
		load(2, 25, 400, "up to 24 characters")
		load(2, 24, 401, "up to 400 characters")
		load(0, 24, 400)
	})

	whenHeavy(t, "an invoice of each day and each of 100 operators", func(t *testing.T) {
		l, added := newLedger(t), 100-builtInOperators
		prices := file(t, "tariffs.csv", text(tariffs.header+"\n"), lines(added, func(n int) string { return fmt.Sprintf("*,OP%d,MT,USD,PER_SEGMENT,2000,2020-01-01,", n) }))
		input := file(t, "receipts.jsonl", lines(31*added, func(n int) string {
			return receipt(n, longAgo.AddDate(0, 0, -n/added), "operatorId", fmt.Sprint("OP", n%added), "accountId", traffic.DollarAccount)
		}))
		l.run(0, args("run", "--json", "--config", file(t, "config.yaml", operators(100), text("ancillaryCsv: false")), "--tariffs", prices,
			"--accounts", file(t, "accounts.csv", text(traffic.Accounts)), input), `"verified":true`)
		l.run(0, args("invoices", "--json"), fmt.Sprintf(`"totalMessages":%d,`, 31*added))
		ctl{t: t}.run(0, args("audit", l.data, "--json", "--keys", l.path("keys")), `"faults":0`)
	})

	whenHeavy(t, "100,000 accounts in one hour of each of four operators", func(t *testing.T) {
		const each = 100_000
		l, operators := newLedger(t), []string{"AWCC", "ETS", "MTN", "ROSHAN"}
		l.env = append(l.env, "GOMAXPROCS=4") // all four are sealed at once
		l.loadPrices()
		input := file(t, "receipts.jsonl", lines(4*each, func(n int) string {
			return receipt(n, morning, "operatorId", operators[n%4], "accountId", traffic.ID("account", n/4))
		}))
		l.run(0, args("run", "--json", input), `"verified":true`)
		l.expectCount("billing.usage", 4*each)
		l.run(0, args("usage", "--json"), `"messageCount":4`)
		l.run(0, args("balances"))
	})
}
