package e2e

import (
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

const sourcesConfig = `
sources:
  portal:
    columns: {Ref: messageId, Mobile: to, Result: finalState, When: eventTimestamp, Parts: segmentCount}
    states: {success: DELIVERED, نرسید: UNDELIVERED}
    set: {operatorId: AWCC}
    zone: UTC
    idSpace: portal
  provider:
    items: results
    columns: {status.name: finalState, doneAt: eventTimestamp, smsCount: segmentCount}
    states: {DELIVERED_TO_HANDSET: DELIVERED, "EXPIRED_*": EXPIRED}
`

func TestFilesOfSources(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	config := WriteFile(t, "config.yaml", sourcesConfig)
	ingest := func(name, content string, flags ...string) Object {
		return c.JSON(append([]string{"ingest", "--config", config, "--source", name, WriteFile(t, name, content)}, flags...)...)[0]
	}
	expectRecord := func(message string, want Object) {
		t.Helper()
		ExpectMembers(t, c.JSON("records", "--message", message)[0], want)
	}

	report := "Ref,Mobile,Result,When,Parts\n77,0700000001,Success,2026-03-01 10:31:00,3\n78,0700000002,نرسید,2026-03-01 10:32:00,1\n"
	ExpectMembers(t, ingest("portal", report), Object{"recorded": 2})
	expectRecord("portal:77", Object{"operatorId": "AWCC", "finalState": "DELIVERED", "segmentCount": 3, "eventTimeStamp": "2026-03-01T10:31:00.000Z"})
	expectRecord("portal:78", Object{"finalState": "UNDELIVERED"})

	document := `{"results": [
		{"messageId": "77", "operatorId": "ROSHAN", "to": "93790000002", "doneAt": "2026-03-01T11:00:00.000+0000", "smsCount": 2, "status": {"name": "EXPIRED_EXPIRED"}}
	]}`
	ExpectMembers(t, ingest("provider", document), Object{"recorded": 1})
	expectRecord("77", Object{"operatorId": "ROSHAN", "finalState": "EXPIRED", "segmentCount": 2})

	table := "msgid,routed_cid,source_addr,destination_addr,pdu_count,short_message,status,uid,created_at,status_at\n" +
		"j1,MTN,BANK,93770000001,3,hello,DELIVRD,1042,2026-03-01 16:30:00,2026-03-01 16:31:00\n" +
		"j2,MTN,BANK,93770000002,1,hello,ESME_RINVDSTADR,1042,2026-03-01 16:30:00,2026-03-01 16:30:01\n" +
		"j3,MTN,BANK,93770000003,2,hello,ESME_ROK,1042,2026-03-01 16:30:00,2026-03-01 16:30:01\n"
	ExpectMembers(t, ingest("jasmin", table), Object{"recorded": 2, "notFinal": 1, "quarantined": 0})
	expectRecord("j1", Object{"operatorId": "MTN_AF", "segmentCount": 3, "eventTimeStamp": "2026-03-01T12:01:00.000Z"})
	expectRecord("j2", Object{"finalState": "REJECTED"})

	// The table gives the submission of a callback that was saved.
	callback := `{"id":"j3","level":"2","message_status":"DELIVRD","donedate":"2603011635"}`
	ExpectMembers(t, ingest("jasmin", callback, "--messages", WriteFile(t, "log.csv", table)), Object{"submissions": 3, "recorded": 1})
	expectRecord("j3", Object{"segmentCount": 2, "eventTimeStamp": "2026-03-01T12:05:00.000Z"})
}

func TestFilesThatStopTheCommand(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	const header, row = "messageId,operatorId,to,finalState,eventTimestamp", "m1,AWCC,+93700000001,DELIVRD,2026-03-01 10:31:00"
	good := WriteFile(t, "good.csv", header+"\n"+row+"\n")
	nearMiss := WriteFile(t, "a.csv", header+",smsCount,campaign\n"+row+",3,winter\n")
	for want, args := range map[string][]string{
		"a.csv: line 1: the column smsCount": {nearMiss},
		"Ref, Mobile":                        {WriteFile(t, "b.csv", "Ref,Mobile\n1,0700000001\n")},
		"columns needed: messageId and to":   {"--messages", WriteFile(t, "c.csv", "messageId,operatorId\n")},
		"jasmin, kannel":                     {"--source", "kanel"},
	} {
		_, stderr := c.Run(1, append([]string{"ingest", good}, args...)...)
		ExpectText(t, stderr, want)
	}
	if all := listings(c); all != "" {
		t.Errorf("stored:\n%s", all)
	}

	ExpectMembers(t, c.JSON("ingest", WriteFile(t, "quiet.csv", header), WriteFile(t, "quiet.json", "[]"))[0], Object{"received": 0})
	ExpectMembers(t, c.JSON("ingest", "--source", "kannel", WriteFile(t, "access.log", ""))[0], Object{"received": 0})

	stdout, stderr := c.Run(0, "ingest", "--json", "--ignore-column", "sms_count", nearMiss, nearMiss)
	ExpectText(t, stdout, `"recorded":1,`)
	if strings.Count(stderr, "a.csv: ignored columns: campaign\n") != 1 || strings.Contains(stdout, "suspect") {
		t.Errorf("%s%s", stdout, stderr)
	}
}
