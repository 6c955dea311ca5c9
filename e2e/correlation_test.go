package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/traffic"
)

func TestSubmissionsOverNATSAndHTTP(t *testing.T) {
	t.Parallel()
	sink, sunk := startSink(t)
	d := deploy(t, "K_SINK="+sink, "CDR_CONFIG="+writeFile(t, "config.yaml", "receiptEvents: true"))
	intake, admin := d.start(catalog.ProjectDLR), d.admin()
	token := []string{"Authorization", "Bearer " + ingestToken}
	message := func(n int) traffic.Receipt {
		return traffic.New(n, time.Now()).With("messageReference", fmt.Sprint("ref", n))
	}

	// Each receipt comes first, and is an orphan by the time that it is acknowledged.
	for n := range 3 {
		must(d.js.Publish(t.Context(), "sms.dlr.inbound", []byte(message(n).Bare().String())))
	}
	d.awaitReceipts()
	if orphans := len(d.json("orphans")); orphans != 3 {
		t.Fatalf("%d orphans", orphans)
	}
	bare := message(0).With("finalState", nil).String()
	post(t, 401, intake.url+"/messages", bare)
	post(t, 204, intake.url+"/messages", bare, token...)
	post(t, 204, intake.url, message(1).Submitted(), append(token, "Content-Type", "application/cloudevents+json")...)
	d.run(0, "send", "--messages", writeFile(t, "sent.csv", "messageId,operatorId,operatorMessageId,to\n"+traffic.ID("message", 2)+",AWCC,ref2,0700000002"))
	eventually(t, "all three are recorded", func() bool { return count(t, admin, "cdr.records") == 3 })
	post(t, 204, intake.url, message(0).With("finalState", "ACCEPTD").Bare().String()+message(1).Bare().String(), token...)

	eventually(t, "the outbox is empty", func() bool { return count(t, admin, "cdr.outbox") == 0 })
	d.expectEvents("DLR_EVENTS", sunk, map[string]int64{"dlr.orphaned.v1": 3, "dlr.correlated.v1": 4, "dlr.duplicate.v1": 1})
	d.expectEvents("BILLING_EVENTS", sunk, map[string]int64{"billing.events": 3})
}

func TestWorkingThroughWhatIsParked(t *testing.T) {
	c := newFolder(t)
	c.run(0, "run")
	admin := c.superuser()
	message := func(n int) traffic.Receipt {
		return traffic.New(n, trafficStart).With("messageReference", fmt.Sprint("ref", n))
	}
	receipts := writeFile(t, "receipts.jsonl", strings.Join([]string{
		message(1).Bare().String(), message(2).Bare().String(), message(3).With("operatorId", "AWC").String(), `{"to":"+93700000009",`,
	}, "\n"))
	args := append([]string{"ingest", receipts, "--messages", writeFile(t, "sent.json", "["+message(1).Submitted()+"]")}, pricing(t)...)
	expectMembers(t, c.json(args...)[0], object{"received": 4, "recorded": 1, "orphaned": 1, "quarantined": 2, "submissions": 1})

	id := c.json("quarantine", "--reason", "unknown_operator")[0]["parkedId"].(string)
	stdout, _ := c.run(0, "quarantine", "show", "--all")
	if expectText(t, stdout, id, "receipts.jsonl:3", `"to":"+***09"`); phoneNumber.MatchString(stdout) {
		t.Errorf("a number is shown: %s", stdout)
	}
	c.run(2, "quarantine", "resubmit")
	c.run(2, "quarantine", "resubmit", id, "--set", "colour=red")
	c.run(2, "orphans", "write-off", "--all")
	_, stderr := c.run(1, "quarantine", "resubmit", id)
	expectText(t, stderr, "line 3: operatorId: not a registered")
	expectMembers(t, c.json("quarantine", "resubmit", id, "--set", "operatorId=AWCC")[0], object{"resolved": 1})
	c.run(1, "quarantine", "resubmit", id)
	expectMembers(t, c.json("orphans", "write-off", "--overdue", "--ticket", "OPS-1")[0], object{"writtenOff": 1})
	expectMembers(t, c.json("orphans", "--closed")[0], object{"state": "WRITTEN_OFF", "operatorMessageId": "ref2"})

	c.json("run")
	accounts := c.json("reconcile", "--day", "2026-03-01")
	expectMembers(t, accounts[0], object{"operatorId": "AWCC", "received": 3, "recorded": 2, "orphaned": 1, "exported": true})
	expectMembers(t, accounts[len(accounts)-1], object{"received": 1, "quarantined": 1})
	must(admin.Exec(t.Context(), `SET session_replication_role = replica; DELETE FROM cdr.records WHERE cdr_sequence = 1`))
	_, stderr = c.run(1, "reconcile", "--day", "2026-03-01")
	expectText(t, stderr, "AWCC 2026-03-01: 3 receipts were received and 2", "a difference of -0.020000")
}
