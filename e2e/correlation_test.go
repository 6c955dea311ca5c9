package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

func TestSubmissionsOverNATSAndHTTP(t *testing.T) {
	t.Parallel()
	sink, sunk := startSink(t)
	d := Deploy(t, "K_SINK="+sink, "CDR_CONFIG="+WriteFile(t, "config.yaml", "receiptEvents: true"))
	intake, admin := d.Start(catalog.ProjectDLR), d.Admin()
	token := []string{"Authorization", "Bearer " + IngestToken}
	message := func(n int) traffic.Receipt {
		return traffic.New(n, time.Now()).With("messageReference", fmt.Sprint("ref", n))
	}

	// Each receipt comes first, and is an orphan by the time that it is acknowledged.
	for n := range 3 {
		Must(d.JS.Publish(t.Context(), "sms.dlr.inbound", []byte(message(n).Bare().String())))(t)
	}
	d.AwaitReceipts()
	if orphans := len(d.JSON("orphans")); orphans != 3 {
		t.Fatalf("%d orphans", orphans)
	}
	bare := message(0).With("finalState", nil).String()
	Post(t, 401, intake.URL+"/messages", bare)
	Post(t, 204, intake.URL+"/messages", bare, token...)
	Post(t, 204, intake.URL, message(1).Submitted(), append(token, "Content-Type", "application/cloudevents+json")...)
	d.Run(0, "send", "--messages", WriteFile(t, "sent.csv", "messageId,operatorId,operatorMessageId,to\n"+traffic.ID("message", 2)+",AWCC,ref2,0700000002"))
	Eventually(t, "all three are recorded", func() bool { return Count(t, admin, "cdr.records") == 3 })
	Post(t, 204, intake.URL, message(0).With("finalState", "ACCEPTD").Bare().String()+message(1).Bare().String(), token...)

	Eventually(t, "the outbox is empty", func() bool { return Count(t, admin, "cdr.outbox") == 0 })
	expectEvents(d, "DLR_EVENTS", sunk, map[string]int64{"dlr.orphaned.v1": 3, "dlr.correlated.v1": 4, "dlr.duplicate.v1": 1})
	expectEvents(d, "BILLING_EVENTS", sunk, map[string]int64{"billing.events": 3})
}

func TestWorkingThroughWhatIsParked(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	c.Run(0, "run")
	admin := c.Superuser()
	message := func(n int) traffic.Receipt {
		return traffic.New(n, trafficStart).With("messageReference", fmt.Sprint("ref", n))
	}
	receipts := WriteFile(t, "receipts.jsonl", strings.Join([]string{
		message(1).Bare().String(), message(2).Bare().String(), message(3).With("operatorId", "AWC").String(), `{"to":"+93700000009",`,
	}, "\n"))
	args := append([]string{"ingest", receipts, "--messages", WriteFile(t, "sent.json", "["+message(1).Submitted()+"]")}, Pricing(t)...)
	ExpectMembers(t, c.JSON(args...)[0], Object{"received": 4, "recorded": 1, "orphaned": 1, "quarantined": 2, "submissions": 1})

	id := c.JSON("quarantine", "--reason", "unknown_operator")[0]["parkedId"].(string)
	stdout, _ := c.Run(0, "quarantine", "show", "--all")
	if ExpectText(t, stdout, id, "receipts.jsonl:3", `"to":"+***09"`); phoneNumber.MatchString(stdout) {
		t.Errorf("a number is shown: %s", stdout)
	}
	c.Run(2, "quarantine", "resubmit")
	c.Run(2, "quarantine", "resubmit", id, "--set", "colour=red")
	c.Run(2, "orphans", "write-off", "--all")
	_, stderr := c.Run(1, "quarantine", "resubmit", id)
	ExpectText(t, stderr, "line 3: operatorId: not a registered")
	ExpectMembers(t, c.JSON("quarantine", "resubmit", id, "--set", "operatorId=AWCC")[0], Object{"resolved": 1})
	c.Run(1, "quarantine", "resubmit", id)
	ExpectMembers(t, c.JSON("orphans", "write-off", "--overdue", "--ticket", "OPS-1")[0], Object{"writtenOff": 1})
	ExpectMembers(t, c.JSON("orphans", "--closed")[0], Object{"state": "WRITTEN_OFF", "operatorMessageId": "ref2"})

	c.JSON("run")
	accounts := c.JSON("reconcile", "--day", "2026-03-01")
	ExpectMembers(t, accounts[0], Object{"operatorId": "AWCC", "received": 3, "recorded": 2, "orphaned": 1, "exported": true})
	ExpectMembers(t, accounts[len(accounts)-1], Object{"received": 1, "quarantined": 1})
	Must(admin.Exec(t.Context(), `SET session_replication_role = replica; DELETE FROM cdr.records WHERE cdr_sequence = 1`))(t)
	_, stderr = c.Run(1, "reconcile", "--day", "2026-03-01")
	ExpectText(t, stderr, "AWCC 2026-03-01: 3 receipts were received and 2", "a difference of -0.020000")
}
