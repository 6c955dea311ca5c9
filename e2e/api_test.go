package e2e

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

var (
	allScopes   = []string{"cdr:read", "cdr:write", "cdr:admin", "cdr:verify", "cdr:ingest", "cdr:answer", "cdr:finance"}
	otherTenant = traffic.ID("tenant", 2)
)

// served is a running `up` whose ledger has a finished day.
type served struct {
	Ctl
	api
	t     *testing.T
	urls  Object
	admin *pgx.Conn
}

func grounded(members Object) Object {
	members["ticketId"], members["reason"] = "FIN-1", "as agreed"
	return members
}

func TestAPI(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	at := time.Now().Add(-50 * time.Hour)
	var receipts strings.Builder
	for n := range 30 {
		fmt.Fprintln(&receipts, traffic.New(n, at))
	}
	fmt.Fprintln(&receipts, traffic.New(30, at).With("operatorId", "SALAAM"))
	fmt.Fprintln(&receipts, traffic.New(31, at).With("operatorId", "ETS", "tenantId", otherTenant, "to", "+93700000001"))
	fmt.Fprintln(&receipts, traffic.New(32, at).With("segmentCount", 0))
	fmt.Fprintln(&receipts, traffic.New(33, at).With("messageReference", "lost").Bare())
	c.JSON(append([]string{
		"run", WriteFile(t, "receipts", receipts.String()), "--through", at.AddDate(0, 0, 1).Format(time.DateOnly),
		"--config", WriteFile(t, "config.yaml", "limits: {unapprovedRerates: 10}"),
	}, Pricing(t)...)...)
	sink, sunk := startSink(t)
	c.Env = []string{"K_SINK=" + sink}
	_, endpoints := c.Up()
	urls := endpoints["functions"].(Object)
	s := served{c, newAPI(t, urls["cdr-api"].(string), endpoints["token"].(string)), t, urls, c.Superuser()}

	s.everyRouteIsGuarded()
	s.records()
	s.proofs()
	s.adjustments()
	s.rerates()
	s.exports()
	s.queuesAndReplays()
	s.badRequests()
	s.billing()
	s.conflictsAndTheUnanswered()

	for _, path := range s.document.Paths.Map() {
		for _, operation := range path.Operations() {
			if !s.succeeded[operation.OperationID] {
				t.Errorf("%s was not tried", operation.OperationID)
			}
		}
	}
	Eventually(t, "the outbox is empty", func() bool { return Count(t, s.admin, "cdr.outbox") == 0 })
	expectEventsAsDocumented(t, sunk, "cdr.adjustment.created.v1", "cdr.adjustment.batch.issued.v1", "cdr.record.repriced.v1",
		"cdr.job.started.v1", "cdr.export.requested.v1", "cdr.export.acked.v1")
	c.Run(0, "verify")
}

func (s served) lead() api { return s.as(issueToken(s.Ctl, "lead", allScopes)) }

func (s served) message(n int) []Object { return s.list("/messages/", traffic.ID("message", n)) }

func (s served) everyRouteIsGuarded() {
	// Written out, so that a slip in the document cannot open a route unseen.
	forTenants := []string{
		"listRecords", "searchRecords", "getRecord", "getMessage", "listAdjustments", "getAdjustment",
		"listBalances", "listMovements", "getUsage", "listInvoices", "getInvoice", "downloadInvoice",
	}
	tenant, tokens := s.as(issueToken(s.Ctl, "portal", allScopes, "--tenant", otherTenant)), map[string]string{}
	for path, item := range s.document.Paths.Map() {
		path = regexp.MustCompile(`\{\w+\}`).ReplaceAllString(path, "x")
		for method, operation := range item.Operations() {
			others := slices.Clone(allScopes)
			for _, choice := range *operation.Security {
				others = slices.DeleteFunc(others, func(scope string) bool { return scope == choice["bearer"][0] })
			}
			if tokens[fmt.Sprint(others)] == "" {
				tokens[fmt.Sprint(others)] = issueToken(s.Ctl, "someone", others)
			}
			s.as("").send(401, method, path, nil)
			s.as(tokens[fmt.Sprint(others)]).send(403, method, path, nil)
			if !slices.Contains(forTenants, operation.OperationID) {
				tenant.send(403, method, path, nil)
			}
			if method == http.MethodPost && slices.Contains((*operation.Security)[0]["bearer"], "cdr:read") && operation.OperationID != "searchRecords" {
				s.t.Errorf("%s writes with cdr:read", operation.OperationID)
			}
		}
	}

	theirs := s.post(201, "/adjustments", grounded(Object{"originalCdrId": s.message(29)[0]["cdrId"], "adjustmentType": "VOID"}))
	for _, path := range []string{"/records/" + theirs["cdrId"].(string), "/adjustments/" + theirs["cdrId"].(string), "/messages/" + theirs["messageId"].(string)} {
		s.get(path)
		tenant.send(404, http.MethodGet, path, nil)
	}
	tenant.send(403, http.MethodGet, "/records?tenantId="+traffic.Tenant, nil)
	seen := slices.Concat(tenant.list("/records"), tenant.list("/adjustments"), items(tenant.post(200, "/records/search", Object{"msisdn": "0700000001"})))
	if len(seen) != 2 || seen[0]["tenantId"] != otherTenant || seen[1]["tenantId"] != otherTenant {
		s.t.Errorf("a tenant sees %v", seen)
	}

	for token, want := range map[string]int{"": 401, tenant.token: 403, issueToken(s.Ctl, "reader", allScopes[:4]): 403, issueToken(s.Ctl, "gateway", allScopes[4:5]): 204} {
		Post(s.t, want, s.urls["project-dlr"].(string), traffic.New(0, time.Now()).String(), "Authorization", "Bearer "+token)
	}
}

func (s served) records() {
	if paged, whole := s.list("/records?limit=7"), s.JSON("records"); !reflect.DeepEqual(paged, whole) {
		s.t.Errorf("the pages have %d records, and the ledger %d, or other ones", len(paged), len(whole))
	}
	if paged, whole := s.list("/rollups?limit=50"), s.JSON("rollups"); !reflect.DeepEqual(paged, whole) {
		s.t.Errorf("the pages have %d rollups, and the ledger %d, or other ones", len(paged), len(whole))
	}
	for filter, want := range map[string]int{"operatorId=ets": 1, "tenantId=" + otherTenant: 1, "finalState=EXPIRED": 0, "to=2020-01-01": 0, "from=2020-01-01": 33} {
		if got := len(s.list("/records?", filter)); got != want {
			s.t.Errorf("%s finds %d records", filter, got)
		}
	}
	states := []any{s.message(0)[0]["state"], s.message(30)[0]["state"], s.message(29)[0]["state"], s.message(29)[1]["state"]}
	ExpectText(s.t, fmt.Sprint(states), "[ACKED AGGREGATED ADJUSTED RAW]")
	if found := items(s.post(200, "/records/search", Object{"msisdn": "+93 70 000 0007"})); len(found) != 1 || found[0]["messageId"] != traffic.ID("message", 7) {
		s.t.Errorf("the search finds %v", found)
	}
	ExpectMembers(s.t, s.list("/status")[0], Object{"operatorId": "AWCC", "records": 31})
	ExpectMembers(s.t, s.list("/reconciliation/", s.list("/exports?operatorId=AWCC")[0]["settlementDay"])[0], Object{"recorded": 30, "differences": "[]"})
}

func (s served) adjustments() {
	correction := grounded(Object{"originalCdrId": s.message(1)[0]["cdrId"], "adjustmentType": "CORRECTION", "correctedFields": Object{"segmentCount": "2"}})
	first := s.post(201, "/adjustments", correction, "Idempotency-Key", "k1")
	again, header := s.send(201, http.MethodPost, "/adjustments", correction, "Idempotency-Key", "k1")
	ExpectMembers(s.t, Decode(s.t, again), Object{"cdrId": first["cdrId"], "chargeDelta": "0.020000", "issuedByUserId": "local"})
	ExpectText(s.t, header.Get("Idempotent-Replayed"), "true")
	s.post(409, "/adjustments", correction)
	s.lead().post(409, "/adjustments", correction, "Idempotency-Key", "k1") // a key is its caller's own
	correction["reason"] = "another"
	s.post(422, "/adjustments", correction, "Idempotency-Key", "k1")
	ExpectMembers(s.t, s.get("/adjustments/", s.get("/adjustments/", first["cdrId"])["adjustmentId"]), Object{"depth": 1, "correctedFields": Object{"chargeAmount": "0.040000", "segmentCount": 2}})

	rerate := func(want, n int) Object {
		return s.post(want, "/adjustments", grounded(Object{"originalCdrId": s.message(1)[n]["cdrId"], "adjustmentType": "RE_RATE", "chargeAmount": fmt.Sprint(n)}))
	}
	for n := 1; n < 5; n++ {
		rerate(201, n)
	}
	job := fmt.Sprint("/jobs/", rerate(202, 5)["jobId"])
	s.post(403, job+"/approve", nil)
	ExpectMembers(s.t, s.lead().post(200, job+"/approve", nil), Object{"state": "DONE"})
	ExpectMembers(s.t, s.message(1)[6], Object{"chargeAmount": "5.000000", "approverUserId": "lead"})
}

func (s served) rerates() {
	s.JSON("ingest", "--correction", "--tariffs", WriteFile(s.t, "tariffs.csv", strings.ReplaceAll(traffic.Tariffs, "0.020000", "0.01")+"*,SALAAM,MT,AFN,PER_SEGMENT,0.03,2020-01-01\n"))
	Eventually(s.t, "the record without a tariff is priced", func() bool { return Count(s.t, s.admin, "cdr.records WHERE operator_id = 'SALAAM'") == 2 })

	filter := grounded(Object{"operatorId": "AWCC"})
	ExpectMembers(s.t, s.post(200, "/rerates/dry-run", filter), Object{"changed": 28, "money": Object{"AFN": Object{"before": "0.560000", "after": "0.280000", "delta": "-0.280000"}}})
	ExpectMembers(s.t, s.post(200, fmt.Sprint("/jobs/", s.post(202, "/rerates", filter)["jobId"], "/cancel"), nil), Object{"state": "CANCELLED"})
	s.post(202, "/rerates", filter)
	id := s.list("/jobs?jobState=AWAITING_APPROVAL")[0]["jobId"]
	s.lead().post(200, fmt.Sprint("/jobs/", id, "/approve"), nil)
	Eventually(s.t, "rerate-cdr has run the job", func() bool { return s.get("/jobs/", id)["state"] == "DONE" })
	if rows := s.list("/adjustments?jobId=", id); len(rows) != 28 {
		s.t.Errorf("the job has %d rows", len(rows))
	}
}

func (s served) exports() {
	file := s.list("/exports?operatorId=AWCC&exportType=TAP_3_12&deliveryState=ACKED")[0]
	path := fmt.Sprint("/exports/", file["exportId"])
	content, header := s.send(200, http.MethodGet, path+"/content", nil)
	signature, _ := s.send(200, http.MethodGet, path+"/signature", nil)
	ExpectMembers(s.t, s.get("/exports/", file["fileName"], "/manifest"), Object{"fileSha256": HexOf(sha256.Sum256(content))})
	ExpectText(s.t, fmt.Sprint(len(signature), " ", header.Get("Content-Disposition")), fmt.Sprint("64 attachment; filename=", file["fileName"]))

	s.post(202, path+"/replay", nil)
	Eventually(s.t, "the file is sent again", func() bool { return fmt.Sprint(s.get(path)["retryCount"]) == "1" })
	answer := Object{"receiptId": "late", "fileName": file["fileName"], "fileSha256": file["fileSha256"], "verificationStatus": "SCHEMA_REJECTED", "more": 1}
	ExpectMembers(s.t, s.post(200, "/answers", answer), Object{"deliveryState": "ACKED"})
	s.list("/unexportable")

	job := s.post(202, "/schemas", grounded(Object{"exportType": "TAP_3_12", "schemaVariant": "atra-tap-v1", "items": []string{"MessageId"}}))
	s.lead().post(200, fmt.Sprint("/jobs/", job["jobId"], "/approve"), nil)
	ExpectMembers(s.t, s.list("/schemas")[1], Object{"schemaVariant": "atra-tap-v1", "active": true, "items": "[MessageId]"})
}

func (s served) queuesAndReplays() {
	id := s.list("/queues/quarantine?reasonCode=INVALID_FIELD")[0]["parkedId"]
	ExpectText(s.t, s.get("/queues/quarantine/entries/", id)["input"].(string), `"to":"+***32"`)
	s.post(422, "/queues/quarantine/resubmit", nil)
	ExpectMembers(s.t, s.post(200, "/queues/quarantine/resubmit", Object{"all": true}), Object{"stillParked": 1})
	ExpectMembers(s.t, s.post(200, "/queues/quarantine/resubmit", Object{"parkedIds": []any{id}, "set": Object{"segmentCount": "1"}}), Object{"resolved": 1})
	s.post(422, "/queues/orphans/write-off", Object{"all": true})
	ExpectMembers(s.t, s.post(200, "/queues/orphans/write-off", grounded(Object{"all": true})), Object{"writtenOff": 1})

	s.Run(0, "send", WriteFile(s.t, "sent", receiptNow(40)+"\n"+receiptNow(41)+"\n"+receiptNow(42)))
	Eventually(s.t, "they are recorded", func() bool { return Count(s.t, s.admin, "cdr.receipt_keys") == 36 })
	ExpectMembers(s.t, s.post(200, "/replays/stream", Object{"firstSequence": 2, "lastSequence": 99}), Object{"received": 2, "duplicate": 2})
	ExpectMembers(s.t, s.JSON("replay", "stream", "--first", "1", "--last", "1")[0], Object{"received": 1, "duplicate": 1})
	day := s.list("/exports?operatorId=ETS")[0]["settlementDay"]
	ExpectMembers(s.t, s.post(200, "/replays/verify", Object{"operatorId": "ETS", "from": day, "to": day}), Object{"records": 1, "files": 2, "breaks": 0})

	audited := map[any]bool{}
	for _, entry := range s.list("/audit-entries?limit=5") {
		audited[entry["entryType"]] = entry["actorUserId"] != nil
	}
	for kind := range strings.FieldsSeq(`ADJUSTMENT_ISSUED JOB_REQUESTED JOB_APPROVED JOB_CANCELLED SCHEMA_CHANGED EXPORT_REPLAYED EXPORT_DOWNLOADED
		NUMBER_SEARCHED PARKED_SHOWN PARKED_RESUBMITTED PARKED_WRITTEN_OFF STREAM_REPLAYED RANGE_VERIFIED`) {
		if !audited[kind] {
			s.t.Errorf("no audit entry %s with an actor", kind)
		}
	}
}

func (s served) badRequests() {
	for path, want := range map[string]int{
		"/records?tenant=x": 400, "/records?day=": 400, "/records?operatorId=%00": 400, "/records?limit=1&limit=2": 400, "/exports/%ff": 400,
		"/records?limit=1001": 422, "/records?cursor=x": 422, "/records?day=03/04/2026": 422, "/records/cdr_1": 422, "/queues/other": 422,
		"/records/cdr_00000000000000000000000000": 404, "/exports/x'--": 404, "/messages/00000000-0000-0000-0000-000000000000": 404,
	} {
		s.send(want, http.MethodGet, path, nil)
	}
	for _, body := range []string{"{", "[]", `{"operator":"AWCC"}`, `{"from":5}`, `{} {}`, `{"operatorId":"\u0000"}`, `{"from":"2026-03-02","to":"2026-03-01"}`} {
		s.post(422, "/rerates/dry-run", body)
	}
	s.post(413, "/rerates/dry-run", strings.Repeat(" ", 1<<20+1))
	for path, want := range map[string]int{"/nothing": 404, "/rerates": 405} {
		status, answer := Call(s.t, http.MethodGet, s.url+path, "")
		ExpectMembers(s.t, Decode(s.t, []byte(answer)), Object{"status": want, "title": http.StatusText(status)})
	}
}
