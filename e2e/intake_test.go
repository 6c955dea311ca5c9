package e2e

import (
	"compress/gzip"
	"encoding/base64"
	"flag"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

var outage = flag.Duration("outage", 4*time.Second, "how long PostgreSQL is down; AckWait is half of it")

func receiptNow(n int) string { return traffic.New(n, time.Now()).String() }

func envelope(kind, member, data string) string {
	return fmt.Sprintf(`{"specversion":"1.0","id":"1","source":"/gateway","type":%q,%q:%s}`, kind, member, data)
}

func gzipped(t testing.TB, text string) string {
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	Must(w.Write([]byte(text)))(t)
	NoError(t, w.Close())
	return packed.String()
}

func TestReceiptsOverHTTP(t *testing.T) {
	t.Parallel()
	d := Deploy(t)
	intake, admin := d.Start(catalog.ProjectDLR), d.Admin()
	const kind = "sms.dlr.inbound"
	binary := func(kind string) []string {
		return []string{"Ce-Specversion", "1.0", "Ce-Id", "1", "Ce-Source", "/gateway", "Ce-Type", kind, "Content-Type", "application/json"}
	}
	structured, batch := []string{"Content-Type", "application/cloudevents+json"}, []string{"Content-Type", "application/cloudevents-batch+json"}
	ping := envelope("dev.knative.sources.ping", "data", "{}")
	for _, request := range []struct {
		body    string
		headers []string
	}{
		{receiptNow(1), nil},
		{"[" + receiptNow(2) + "," + receiptNow(3) + "]", nil},
		{receiptNow(4) + "\n" + receiptNow(5) + "\n{broken", nil},
		{receiptNow(6), binary(kind)},
		{envelope(kind, "data", receiptNow(7)), structured},
		{"[" + ping + "," + envelope(kind, "data_base64", `"`+base64.StdEncoding.EncodeToString([]byte(receiptNow(8)))+`"`) + "]", batch},
		{strings.ReplaceAll(receiptNow(9), "Id", "_id"), binary("cdr.misnamed")},
		{"{\n" + receiptNow(10)[1:] + "\n{\n" + receiptNow(11)[1:], nil},
		{gzipped(t, receiptNow(12)), []string{"Content-Encoding", "gzip"}},
		{`{"specversion":`, structured},
		{`{"id":"a1","result":"ok"}`, binary("com.example.report")},
		{"id=a1&result=ok", []string{"Content-Type", "application/x-www-form-urlencoded"}},
	} {
		before := Count(t, admin, "cdr.records") + Count(t, admin, "cdr.parked")
		Post(t, 401, intake.URL, request.body, request.headers...)
		Post(t, 401, intake.URL, request.body, append(request.headers, "Authorization", "Bearer wrong")...)
		if Count(t, admin, "cdr.records")+Count(t, admin, "cdr.parked") != before {
			t.Errorf("stored without the token: %s", request.body)
		}
		Post(t, 204, intake.URL, request.body, append(request.headers, "Authorization", "Bearer "+IngestToken)...)
	}
	Post(t, 204, intake.URL, ping, structured...)
	Post(t, 204, intake.URL, "")
	Post(t, 204, intake.URL, `{"operatorId":"AWCC"}`, binary("cdr.bucket.sealed.v1")...)
	Post(t, 204, intake.URL, `{"messageId":"m1"}`, append(binary("billing.events"), "Ce-Source", "/cdr-mediation")...)
	for _, target := range []string{"/?id=a1", "/messages?id=a1"} {
		Post(t, 400, intake.URL+target, "")
		Post(t, 400, intake.URL+target, "{}", "Authorization", "Bearer "+IngestToken)
		Post(t, 400, intake.URL+target, "result=ok", "Authorization", "Bearer "+IngestToken)
	}
	Post(t, 415, intake.URL, "x", "Content-Encoding", "br")
	Post(t, 400, intake.URL, gzipped(t, receiptNow(13))[:50], "Content-Encoding", "gzip")
	Post(t, 413, intake.URL, gzipped(t, strings.Repeat(" ", 17<<20)), "Content-Encoding", "gzip")
	if records, kept := Count(t, admin, "cdr.records"), Count(t, admin, "cdr.parked"); records != 11 || kept != 5 {
		t.Errorf("%d records and %d in quarantine", records, kept)
	}

	// While one commit waits for its chain, the requests behind it gather in the next.
	const senders = 40
	commits, lock := intake.Metric("cdr_commit_duration_seconds_count"), Must(admin.Begin(t.Context()))(t)
	Must(lock.Exec(t.Context(), "SELECT FROM cdr.chains FOR UPDATE"))(t)
	var requests sync.WaitGroup
	for n := range senders {
		requests.Go(func() { Post(t, 204, intake.URL, receiptNow(100+n), "Authorization", "bearer old-token") })
	}
	Eventually(t, "all requests are in", func() bool { return intake.Metric("cdr_requests_in_flight") == senders })
	NoError(t, lock.Rollback(t.Context()))
	requests.Wait()
	if commits = intake.Metric("cdr_commit_duration_seconds_count") - commits; commits > senders/4 || Count(t, admin, "cdr.records") != 11+senders {
		t.Errorf("%d requests took %v commits", senders, commits)
	}
}

func TestDrillOutageDelaysAndNeverDrops(t *testing.T) {
	t.Parallel()
	ackWait := *outage / 2
	d := Deploy(t, "CDR_NATS_ACK_WAIT="+ackWait.String())
	intake, published := d.Start(catalog.ProjectDLR), 0
	publish := func(n int) {
		for range n {
			published++
			text := receiptNow(published)
			if published%2 == 0 {
				text = envelope("sms.dlr.inbound", "data", text)
			}
			Must(d.JS.Publish(t.Context(), "sms.dlr.inbound", []byte(text)))(t)
		}
	}
	for _, poison := range []string{"\xff\x00", "", strings.Repeat("[", 500_000)} {
		Must(d.JS.Publish(t.Context(), "sms.dlr.inbound", []byte(poison)))(t)
	}
	publish(10)
	d.AwaitReceipts()

	d.StopDatabase()
	publish(20)
	Post(t, 503, intake.URL, receiptNow(0), "Authorization", "Bearer "+IngestToken)
	if Get(t, intake.URL+"/readyz") != 503 || Get(t, intake.URL+"/healthz") != 200 {
		t.Error("without its database it must be alive and not ready")
	}
	time.Sleep(*outage)
	ExpectText(t, intake.Metrics(), "cdr_database_up 0", "cdr_ingest_backlog_messages 20")
	d.StartDatabase()
	if info := d.AwaitReceipts(); info.Delivered.Consumer != info.Delivered.Stream {
		t.Errorf("%d messages took %d deliveries", info.Delivered.Stream, info.Delivered.Consumer)
	}

	// A commit that outlasts AckWait, and whose process is then killed.
	admin := d.Admin()
	lock := Must(admin.Begin(t.Context()))(t)
	Must(lock.Exec(t.Context(), "SELECT FROM cdr.chains FOR UPDATE"))(t)
	publish(20)
	time.Sleep(ackWait * 3 / 2)
	d.Start(catalog.ProjectDLR)
	intake.Kill()
	NoError(t, lock.Rollback(t.Context()))
	d.AwaitReceipts()
	if records, kept := Count(t, admin, "cdr.records"), Count(t, admin, "cdr.parked WHERE source = 'nats:SMS_DLR'"); records != 50 || kept != 3 {
		t.Errorf("%d records and %d in quarantine", records, kept)
	}
	d.Run(0, "verify")
}
