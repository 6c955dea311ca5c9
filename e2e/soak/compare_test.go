//go:build linux

package soak

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// entry is a version of the model at its place in the ledger. Only the place is taken
// from the product, since a record's hour depends on when it got through.
type entry struct {
	*message
	version
	replaces *entry
	replaced bool

	cdrID, rowHash string
	hour           time.Time
}

// change is what the entry adds to the amount owed.
func (e *entry) change() money {
	if e.replaces == nil {
		return e.owed(e.version)
	}
	return e.owed(e.version) - e.owed(e.replaces.version)
}

// compare holds the ledger to the model, once every day up to end is closed.
func (r *run) compare(end time.Time) {
	c := r.ctl()
	entries := r.compareRecords(c.JSON("records"), end)
	r.compareRollups(c.JSON("rollups"), entries, end)
	r.compareBalances(c.JSON("balances"), entries)
	invoices := r.compareInvoices(c, entries, end)
	files := r.compareFiles(c.JSON("exports"), entries, end)
	if quarantined, orphaned := len(c.JSON("quarantine")), len(c.JSON("orphans")); quarantined != r.quarantined || orphaned != r.orphaned {
		r.t.Errorf("%d quarantined and %d orphaned, want %d and %d", quarantined, orphaned, r.quarantined, r.orphaned)
	}

	c.Audit(r.keys, r.sshd.Folder()) // every hash, sequence number and signature of the chains
	ExpectMembers(r.t, c.JSON("verify")[0], Object{"verified": true, "records": len(entries)})
	for at := r.start; at.Before(end); at = dayEnd(at) {
		c.Run(0, "reconcile", "--day", string(settlementDay(at)))
	}
	r.expectNoBreak()
	r.t.Logf("compared %d records of %d messages, %d files, %d invoices and %d balances, from %s to %s",
		len(entries), len(r.messages), files, invoices, len(accounts), r.start.Format(time.RFC3339), end.Format(time.RFC3339))
}

// expectLines compares two sets, in which a line may come more than once. It shows a surplus with a plus.
func expectLines(t *testing.T, what string, got, want []string) {
	t.Helper()
	surplus := map[string]int{}
	for _, line := range got {
		surplus[line]++
	}
	for _, line := range want {
		surplus[line]--
	}
	maps.DeleteFunc(surplus, func(_ string, n int) bool { return n == 0 })
	for _, line := range slices.Sorted(maps.Keys(surplus))[:min(len(surplus), 10)] {
		t.Errorf("%s: %+d of %s", what, surplus[line], line)
	}
}

// line writes some members of an object. An absent one is empty.
func line(from Object, members ...string) string {
	values := make([]any, len(members))
	for i, name := range members {
		if values[i] = from[name]; values[i] == nil {
			values[i] = ""
		}
	}
	return join(values...)
}

func join(values ...any) string { return strings.TrimSpace(fmt.Sprintln(values...)) }

// compareRecords takes rows in the order of their chains.
func (r *run) compareRecords(rows []Object, end time.Time) (entries []*entry) {
	byMessage := map[any][]Object{}
	for _, row := range rows {
		byMessage[row["messageId"]] = append(byMessage[row["messageId"]], row)
	}
	for _, m := range r.messages {
		rows, versions := byMessage[m.id], m.versions
		delete(byMessage, m.id)
		if m.racesTariff && len(rows) == 1 {
			versions = []version{m.latest()}
			versions[0].kind = ""
		}
		if len(rows) != len(versions) {
			r.t.Fatalf("message %s has the rows %v, want %+v", m.id, rows, versions)
		}
		var previous *entry
		for i, row := range rows {
			e := &entry{
				message: m, version: versions[i], replaces: previous, replaced: i < len(rows)-1,
				cdrID: row["cdrId"].(string), rowHash: row["rowHash"].(string), hour: Must(time.Parse(time.RFC3339, row["bucketHour"].(string)))(r.t),
			}
			if r.compareRecord(row, e, end); r.t.Failed() {
				r.t.Fatalf("in %v", row)
			}
			entries, previous = append(entries, e), e
		}
	}
	for _, rows := range byMessage {
		r.t.Fatalf("no message was sent for %v", rows)
	}
	return entries
}

func (r *run) compareRecord(row Object, e *entry, end time.Time) {
	orNone := func(text string, present bool) any {
		if !present {
			return nil
		}
		return text
	}
	want := Object{
		"operatorId": e.operator, "messageReference": e.reference, "direction": e.direction, "billingIndicator": indicator(e.message),
		"eventTimeStamp": e.at.UTC().Format("2006-01-02T15:04:05.000Z"), "finalState": e.state, "segmentCount": e.segments,
		"accountId": orNone(e.account.id, e.account != noAccount), "tenantId": orNone(e.account.tenant, e.account != noAccount),
		"senderIdRaw": orNone(e.sender, e.direction == "MT"), "chargeCurrency": e.account.currency, "chargeAmount": orNone(e.charge.String(), e.priced),
		"adjustmentOf": nil, "adjustmentType": orNone(e.kind, e.kind != ""), "chargeDelta": orNone(e.change().String(), e.kind != ""), "state": stateOf(e, end),
	}
	if e.replaces != nil {
		want["adjustmentOf"] = e.replaces.cdrID
	}
	if e.ticket != "" {
		want["ticketId"] = e.ticket
	}
	ExpectMembers(r.t, row, want)
	if !slices.Contains(e.events, row["sourceEventId"].(string)) {
		r.t.Errorf("sourceEventId is none of %v", e.events)
	}
	// It is before its event's hour only by a clock that is behind.
	if slowest := r.steps[e.due].at.Add(-2 * largestStep); e.hour.Before(e.at.Truncate(time.Hour)) && e.hour.Before(slowest.Truncate(time.Hour)) {
		r.t.Error("its hour is too early")
	}
}

func stateOf(e *entry, end time.Time) string {
	nextMonth := time.Date(e.hour.Year(), e.hour.Month()+1, 1, 0, 0, 0, 0, time.UTC)
	switch {
	case !dayEnd(nextMonth).After(end):
		return "ARCHIVED"
	case e.replaced:
		return "ADJUSTED"
	case e.kind == void && e.returns() == nil:
		return "AGGREGATED"
	}
	return "ACKED"
}

func (r *run) compareRollups(rollups []Object, entries []*entry, end time.Time) {
	counts, sums := map[string]int{}, map[string]money{}
	for _, e := range entries {
		hour := join(e.operator, e.hour.Format(time.RFC3339))
		counts[hour]++
		sums[join(hour, e.account.currency)] += e.change()
	}
	var got, want []string
	for _, operator := range operators {
		for at := r.start; at.Before(end); at = at.Add(time.Hour) {
			hour := join(operator, at.Format(time.RFC3339))
			want = append(want, join(hour, counts[hour], sums[hour+" AFN"], sums[hour+" USD"]))
		}
	}
	for _, rollup := range rollups {
		netSum := func(currency string) any {
			if total, found := rollup["totals"].(Object)[currency].(Object); found {
				return total["netSum"]
			}
			return money(0)
		}
		// The clocks have crept on, so a few more hours may be sealed.
		if rollup["bucketHour"].(string) < end.Format(time.RFC3339) || rollup["emptyBucket"] != true {
			got = append(got, join(line(rollup, "operatorId", "bucketHour", "recordCount"), netSum("AFN"), netSum("USD")))
		}
	}
	expectLines(r.t, "rollups", got, want)
}

func (r *run) compareBalances(balances []Object, entries []*entry) {
	held := maps.Clone(r.paid)
	for _, e := range entries {
		if !e.replaced {
			held[e.account] -= e.owed(e.version)
		}
	}
	var got, want []string
	for _, a := range accounts {
		standing := "OK"
		if held[a] < suspendBelow {
			standing = "SUSPENDED"
		} else if held[a] < 0 {
			standing = "LOW"
		}
		want = append(want, join(a.id, a.currency, held[a], standing))
	}
	for _, balance := range balances {
		got = append(got, line(balance, "accountId", "currency", "balance", "standing"))
	}
	expectLines(r.t, "balances", got, want)
}

func (r *run) compareInvoices(c Ctl, entries []*entry, end time.Time) (count int) {
	type usage struct {
		messages, segments int
		amount             money
	}
	months := map[string]map[*account]usage{}
	for _, e := range entries {
		month := string(settlementDay(e.hour)[:7])
		if months[month] == nil {
			months[month] = map[*account]usage{}
		}
		for sign, counted := range map[int]*entry{1: e, -1: e.replaces} {
			if counted != nil && counted.kind != void {
				u := months[month][counted.account]
				months[month][counted.account] = usage{u.messages + sign, u.segments + sign*counted.segments, u.amount + money(sign)*e.owed(counted.version)}
			}
		}
	}
	var got, want []string
	for _, month := range slices.Sorted(maps.Keys(months)) {
		issue := func(a *account, status string) {
			if u, used := months[month][a]; used && month < string(settlementDay(end)[:7]) {
				want = append(want, join(fmt.Sprintf("INV-%06d", len(want)+1), status, month+"-01", a.id, a.tenant, a.currency, u.messages, u.segments, u.amount, u.amount.inCents()))
			}
		}
		reissued := month == r.reissuedMonth()
		for i, a := range accounts {
			issue(a, map[bool]string{true: "VOID", false: "FINALIZED"}[reissued && i == 0])
		}
		if reissued {
			issue(accounts[0], "FINALIZED")
		}
	}
	for _, invoice := range c.JSON("invoices") {
		got = append(got, line(invoice, "invoiceNumber", "status", "periodStart", "accountId", "tenantId", "currency", "totalMessages", "totalSegments", "exactAmount", "subtotalAmount"))
		pdf := filepath.Join(r.t.TempDir(), "invoice.pdf")
		c.Run(0, "invoices", "pdf", fmt.Sprint(invoice["invoiceId"]), "--output", pdf)
		ExpectMembers(r.t, invoice, Object{"pdfSha256": HexOf(sha256.Sum256(Must(os.ReadFile(pdf))(r.t)))})
	}
	expectLines(r.t, "invoices", got, want)
	return len(got)
}
