package e2e

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cloudevents/sdk-go/v2/event"
	"github.com/santhosh-tekuri/jsonschema/v6"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/hsmtest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/s3test"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/sshdtest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/vaulttest"
)

const (
	traceID     = "4bf92f3577b34da6a3ce929d0e0e4736"
	traceParent = "00-" + traceID + "-00f067aa0ba902b7-01"
)

var phoneNumber = regexp.MustCompile(`\b937[09]\d{7}\b`)

type sunkEvent struct {
	kind string
	data []byte
}

// expectEventsAsDocumented holds all that a sink got to their schemas. Some must be of each given type.
func expectEventsAsDocumented(t *testing.T, sunk *sync.Map, wanted ...string) {
	compiler := jsonschema.NewCompiler()
	for _, value := range sunk.Range {
		e := value.(sunkEvent)
		if err := compiler.MustCompile("../docs/events/" + e.kind + ".schema.json").Validate(Decode(t, e.data)); err != nil || phoneNumber.Match(e.data) {
			t.Fatalf("%s %s: %v", e.kind, e.data, err)
		}
		wanted = slices.DeleteFunc(wanted, func(kind string) bool { return kind == e.kind })
	}
	if len(wanted) > 0 {
		t.Errorf("no event of %v", wanted)
	}
}

// startSink returns the URL of an event sink, and what it gets, by event id.
func startSink(t *testing.T) (string, *sync.Map) {
	sunk := new(sync.Map)
	sink := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil { // the sender was stopped midway, and sends the event again
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		sunk.Store(r.Header.Get("Ce-Id"), sunkEvent{r.Header.Get("Ce-Type"), body})
	}))
	t.Cleanup(sink.Close)
	return sink.URL, sunk
}

func TestDrillFromNATSToOpenSSHOnRealServers(t *testing.T) {
	t.Parallel()
	hsm, sshd := hsmtest.Start(t), sshdtest.Start(t)
	buckets := s3test.Start(t)
	token, vault, s3, sftp := hsm.Config(), vaulttest.Start(t).Config(), buckets.Config(), sshd.Config()
	sink, sunk := startSink(t)
	d := Deploy(t, append(hsm.Env(), "K_SINK="+sink,
		"CDR_SIGNER=pkcs11", "CDR_PKCS11_MODULE="+token.Module, "CDR_PKCS11_TOKEN="+token.TokenLabel, "CDR_PKCS11_PIN_FILE="+WriteFile(t, "pin", token.PIN+"\n"),
		"CDR_TRANSIT=vault", "VAULT_ADDR="+vault.Address, "VAULT_TOKEN="+vault.Token, "CDR_VAULT_MOUNT="+vault.Mount,
		"CDR_OBJECTS_URL=s3://"+s3.Bucket+"/ledger", "CDR_ARCHIVE_URL=s3://"+buckets.LockedConfig().Bucket, "CDR_S3_ENDPOINT="+s3.Endpoint, "CDR_S3_REGION="+s3.Region,
		"CDR_S3_ACCESS_KEY_ID="+s3.AccessKeyID, "CDR_S3_SECRET_ACCESS_KEY="+s3.SecretAccessKey,
		"CDR_SFTP_URL=sftp://"+sftp.User+"@"+sftp.Address+sftp.Folder, "CDR_SFTP_KEY="+sshd.ClientKey(), "CDR_SFTP_HOST_KEY="+sshd.HostKey(),
	)...)
	functions := map[string]*Process{}
	for _, f := range catalog.All() {
		functions[f.Name] = d.Start(f)
	}
	intake, sealer, admin := functions["project-dlr"], functions["seal-hour"], d.Admin()
	Post(t, 204, sealer.URL, "") // nothing is due, but it now has a session with the HSM

	// With the HSM away, receipts go on and nothing is signed.
	hsm.Stop()
	file, want := RecentTraffic(t, 3000)
	ExpectMembers(t, d.JSON("send", file)[0], Object{"sent": want.Received})
	d.AwaitReceipts()
	Post(t, 503, sealer.URL, "")
	Post(t, 204, functions["rerate-cdr"].URL, "") // it finds no tariff for those that had none
	if records, rollups := Count(t, admin, "cdr.records"), Count(t, admin, "cdr.rollups"); records != want.Recorded || rollups != 0 {
		t.Fatalf("%d records and %d rollups", records, rollups)
	}
	// The alert's series must outlive the function.
	sealer.Stop()
	ExpectText(t, intake.Metrics(), `cdr_failing_since_timestamp_seconds{cause="signer",stage="seal-hour"}`,
		fmt.Sprintf(`cdr_receipts_total{outcome="recorded"} %d`, want.Recorded), "cdr_ingest_backlog_messages 0")

	// One tick does the rest, though the regulator is away at first. Its twin changes nothing.
	hsm.Resume()
	sshd.Stop()
	sealer = d.Start(catalog.SealHour)
	var ticks sync.WaitGroup
	for range 2 {
		ticks.Go(func() { Post(t, 204, sealer.URL, "", "traceparent", traceParent) })
	}
	ticks.Wait()
	Eventually(t, "a delivery fails", func() bool { return Count(t, admin, "cdr.delivery_steps WHERE delivery_state = 'FAILED'") > 0 })
	sshd.Resume()
	d.AwaitFiles()
	ExpectOwed(t, d.Audit(d.Keys(), sshd.Folder()), want)
	answers, _ := d.Run(0, "regulator", "--folder", sshd.Folder(), "--keys", d.Keys())
	Post(t, 204, functions["deliver-export"].URL, "")
	if acked := Count(t, admin, "cdr.deliveries WHERE state = 'ACKED'"); acked == 0 || int(acked) != strings.Count(answers, "\n") {
		t.Errorf("%d files are acknowledged after the answers:\n%s", acked, answers)
	}
	// The log goes on under a key that the HSM makes meanwhile.
	d.Run(0, "keys", "rotate", "log")
	d.Run(0, "keys", "rotate", "transit")
	Post(t, 204, functions["anchor-daily"].URL, "")
	Post(t, 204, functions["archive-partition"].URL, "")
	proved, _ := d.Run(0, "proof", d.JSON("records")[0]["cdrId"].(string))
	ExpectMembers(t, d.JSON("audit", WriteFile(t, "proof.json", proved), "--keys", d.Keys())[0], Object{"anchored": true})
	if Count(t, admin, "cdr.volumes WHERE version_id <> ''") == 0 || Count(t, admin, "cdr.key_pins WHERE key_id = 'cdr-log-signer-v2'") != 1 {
		t.Error("want volumes with their S3 versions, and the log's second key")
	}
	d.Run(0, "verify")
	if _, err := os.Stat(filepath.Join(d.Keys(), "private")); err == nil {
		t.Error("a secret key is in a file")
	}

	Post(t, 204, functions["verify-chain"].URL, "", "traceparent", traceParent)
	Must(admin.Exec(t.Context(), `SET session_replication_role = replica; DELETE FROM cdr.records WHERE operator_id = 'ETS' AND cdr_sequence = 1`))(t)
	Post(t, 204, functions["verify-chain"].URL, "")
	if Count(t, admin, "cdr.audit_entries WHERE entry_type = 'CHAIN_VERIFY_OK' AND trace_id = '"+traceID+"'") != 1 || intake.Metric("cdr_chain_breaks") < 1 {
		t.Error("want one clean audit entry in the tick's trace, and then breaks")
	}

	Eventually(t, "the outbox is empty", func() bool { return Count(t, admin, "cdr.outbox") == 0 })
	rollups, files := Count(t, admin, "cdr.rollups"), Count(t, admin, "cdr.exports")
	expectEvents(d, "CDR_EVENTS", sunk, map[string]int64{
		"cdr.pricing.changed.v1": 1, "cdr.export.acked.v1": files, "cdr.job.started.v1": 1, "cdr.adjustment.batch.issued.v1": 1,
		"cdr.generated.v1": rollups, "cdr.bucket.sealed.v1": rollups, "cdr.audit.v1": Count(t, admin, "cdr.audit_entries"),
		"cdr.export.encoded.v1": files, "cdr.export.signed.v1": files, "cdr.exported.v1": files,
	})
	for name, f := range functions {
		for line := range strings.Lines(f.Log()) {
			if Decode(t, []byte(line))["function"] != name || phoneNumber.MatchString(line) {
				t.Errorf("%s logged %s", name, line)
			}
		}
	}
}

// expectEvents holds each event in JetStream to its schema, and to its twin at the sink.
func expectEvents(d *Deployment, name string, sunk *sync.Map, want map[string]int64) {
	stream := Must(d.JS.Stream(d.T.Context(), name))(d.T)
	compiler, got := jsonschema.NewCompiler(), map[string]int64{}
	for sequence := uint64(1); sequence <= stream.CachedInfo().State.LastSeq; sequence++ {
		message := Must(stream.GetMsg(d.T.Context(), sequence))(d.T)
		var e event.Event
		NoError(d.T, e.UnmarshalJSON(message.Data))
		NoError(d.T, e.Validate())
		got[e.Type()]++
		schema := compiler.MustCompile("../docs/events/" + e.Type() + ".schema.json")
		if err := schema.Validate(Must(jsonschema.UnmarshalJSON(bytes.NewReader(e.Data())))(d.T)); err != nil || schema.Validate(Object{}) == nil {
			d.T.Fatalf("%s: %v", message.Data, err)
		}
		if message.Subject != e.Type() || name == "CDR_EVENTS" && e.Extensions()["traceparent"] == nil || phoneNumber.Match(message.Data) {
			d.T.Fatalf("on %s: %s", message.Subject, message.Data)
		}
		if data, _ := sunk.Load(e.ID()); data == nil || !bytes.Equal(data.(sunkEvent).data, e.Data()) {
			d.T.Fatalf("the sink has %s for %s", data, message.Data)
		}
	}
	if !maps.Equal(got, want) {
		d.T.Errorf("events %v, want %v", got, want)
	}
}

func TestDrillAnotherInstanceFinishesPausedWork(t *testing.T) {
	t.Parallel()
	d := Deploy(t, "CDR_REQUEST_TIMEOUT=20ms")
	const days = 20
	d.Run(0, "migrate", "--genesis", time.Now().AddDate(0, 0, -days).Format(time.RFC3339))
	first, admin := d.Start(catalog.SealHour), d.Admin()
	Post(t, 202, first.URL, "")
	first.Stop()
	d.Start(catalog.SealHour) // and no tick
	Eventually(t, "all hours are sealed and announced", func() bool {
		return Count(t, admin, "cdr.rollups") >= days*24*7 && Count(t, admin, "cdr.outbox") == 0
	})
	d.Run(0, "verify")
	stream := Must(d.JS.Stream(t.Context(), "CDR_EVENTS"))(t)
	var paused event.Event
	NoError(t, paused.UnmarshalJSON(Must(stream.GetLastMsgForSubject(t.Context(), "cdr.work.paused.v1"))(t).Data))
	NoError(t, jsonschema.NewCompiler().MustCompile("../docs/events/cdr.work.paused.v1.schema.json").Validate(Decode(t, paused.Data())))
}

func TestFunctionsRefuseToStartWithoutSettings(t *testing.T) {
	t.Parallel()
	for _, f := range catalog.All() {
		command := Program(f.Name, []string{"CDR_HOST=127.0.0.1", "PORT=0"})
		output, _ := command.CombinedOutput()
		if said := fmt.Sprint(Decode(t, output)["error"]); command.ProcessState.ExitCode() != 1 || !strings.Contains(said, "CDR_DATABASE_URL: not set") || f.Name != catalog.RerateCDR.Name && strings.Count(said, "not set") < 2 {
			t.Errorf("%s: %s", f.Name, output)
		}
	}
}
