package e2e

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// doubtfulTraffic returns the flags and files of an ingest that leaves four messages unanswered, two conflicts and an unknown state.
func doubtfulTraffic(t *testing.T) []string {
	sent := "messageId,operatorId,operatorMessageId,to,submittedAt\n"
	for n := range 4 {
		sent += fmt.Sprintf("silent%d,AWCC,a%[1]d,070000000%[1]d,2026-03-01 10:00:00\n", n)
	}
	receipts := `messageId,operatorId,to,finalState,eventTimestamp,submittedAt,accountId
first,AWCC,0790000001,REJECTD,2026-03-01 10:01:00,,
first,ROSHAN,0790000001,DELIVRD,2026-03-01 10:02:00,,
second,ROSHAN,0790000002,REJECTD,2026-03-01 10:01:00,,
second,AWCC,0790000002,DELIVRD,2026-03-01 10:02:00,,
odd,AWCC,0790000003,DND,2026-03-01 10:03:00,,
early,AWCC,0790000004,DELIVRD,2026-03-01 10:00:00,2026-03-01 14:29:00,mistyped
`
	return append([]string{"ingest", "--messages", WriteFile(t, "sent.csv", sent), WriteFile(t, "receipts.csv", receipts)}, Pricing(t)...)
}

func TestConflictsAndTheUnansweredByCommand(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	_, warnings := c.Run(0, doubtfulTraffic(t)...)
	ExpectText(t, warnings, "1 record had an unknown account", "check the zone", "line 6: finalState: DND is not a known state", "--replace")

	c.Run(2, "quarantine", "resubmit", "--reason", "CONFLICT", "--replace")
	ExpectMembers(t, c.JSON("quarantine", "resubmit", "--reason", "CONFLICT", "--replace", "--ticket", "OPS-1")[0], Object{"resolved": 2, "replaced": 2})
	states := WriteFile(t, "config.yaml", "operators: {AWCC: {states: {DND: REJECTED}}}")
	ExpectMembers(t, c.JSON("quarantine", "resubmit", "--reason", "UNKNOWN_STATE", "--config", states)[0], Object{"resolved": 1})

	ExpectMembers(t, c.JSON("unanswered", "--overdue")[0], Object{"operatorId": "AWCC", "state": "OPEN", "overdue": true})
	c.Run(2, "unanswered", "expire", "--all")
	c.Run(2, "unanswered", "write-off", "--ticket", "OPS-2")
	c.Run(1, "unanswered", "write-off", "silent0", "first", "--ticket", "OPS-2")
	ExpectMembers(t, c.JSON("unanswered", "write-off", "silent0", "--ticket", "OPS-2")[0], Object{"writtenOff": 1})
	ExpectMembers(t, c.JSON("unanswered", "expire", "silent1", "--ticket", "OPS-3")[0], Object{"expired": 1})
	table, _ := c.Run(0, "unanswered", "--closed", "--before", "2026-03-02")
	if ExpectText(t, table, "WRITTEN_OFF", "a3", "OPEN (overdue)"); strings.Contains(table, " a1 ") {
		t.Errorf("an expired message is listed:\n%s", table)
	}

	ExpectMembers(t, c.JSON("run")[0], Object{"verified": true})
	ExpectMembers(t, c.JSON("status")[0], Object{"operatorId": "AWCC", "unanswered": 2, "quarantined": 0})
	ExpectMembers(t, c.JSON("reconcile", "--day", "2026-03-01")[0], Object{"operatorId": "AWCC", "received": 5, "recorded": 5, "unanswered": 2})
	ExpectOwed(t, c.AuditFolder(), traffic.Expected{Owed: map[string]int64{"AWCC AFN": 80_000, "ROSHAN AFN": 20_000}})
}

// conflictsAndTheUnanswered starts a ledger of its own, and notes what it tries in s.
func (s served) conflictsAndTheUnanswered() {
	t := s.t
	d := Deploy(t)
	token := d.TrustTokens()
	d.Run(0, doubtfulTraffic(t)...)
	a := newAPI(t, d.Start(catalog.API).URL, token)
	a.succeeded = s.succeeded

	a.post(422, "/queues/quarantine/resubmit", Object{"reasonCode": "CONFLICT", "replace": true})
	ExpectMembers(t, a.post(200, "/queues/quarantine/resubmit", grounded(Object{"reasonCode": "CONFLICT", "replace": true})), Object{"replaced": 2})
	var story []string
	for _, version := range a.list("/messages/second") {
		story = append(story, fmt.Sprint(version["operatorId"], " ", version["adjustmentType"]))
	}
	if got := strings.Join(story, ", "); got != "ROSHAN <nil>, ROSHAN VOID, AWCC <nil>" {
		t.Errorf("the versions come as %s", got)
	}

	if listed := a.list("/unanswered?limit=3&overdue=true&before=2026-03-02"); len(listed) != 4 {
		t.Errorf("listed %v", listed)
	}
	if overdue := d.Start(catalog.ProjectDLR).Metric("cdr_overdue_unanswered"); overdue != 4 {
		t.Errorf("the alert sees %v", overdue)
	}
	a.post(422, "/unanswered/expire", Object{"all": true})
	a.post(422, "/unanswered/write-off", grounded(Object{}))
	a.post(404, "/unanswered/write-off", grounded(Object{"messageIds": []string{"first"}}))
	ExpectMembers(t, a.post(200, "/unanswered/write-off", grounded(Object{"messageIds": []string{"silent0"}})), Object{"writtenOff": 1})
	ExpectMembers(t, a.list("/status")[0], Object{"unanswered": 3})
	ExpectMembers(t, a.post(200, "/unanswered/expire", grounded(Object{"operatorId": "AWCC"})), Object{"expired": 3})
	ExpectMembers(t, a.list("/reconciliation/2026-03-01")[0], Object{"unanswered": 0, "differences": "[]"})
}
