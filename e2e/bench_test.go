package e2e

import (
	"bufio"
	"encoding/base64"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/sshdtest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// BenchmarkStart measures from exec to the first 200 on /readyz, and resident memory when idle.
func BenchmarkStart(b *testing.B) {
	sshd := sshdtest.Start(b)
	d := Deploy(b, "CDR_SFTP_URL=sftp://cdr@"+sshd.Config().Address, "CDR_SFTP_KEY="+sshd.ClientKey(), "CDR_SFTP_HOST_KEY="+sshd.HostKey())
	for _, f := range catalog.All() {
		b.Run(f.Name, func(b *testing.B) {
			var p *Process
			for b.Loop() {
				if b.StopTimer(); p != nil {
					p.Kill()
				}
				b.StartTimer()
				p = d.Start(f)
			}
			time.Sleep(3 * time.Second)
			b.ReportMetric(p.Metric("process_resident_memory_bytes")/(1<<20), "idle-MiB")
			p.Stop()
		})
	}
}

// BenchmarkAPI times b.N requests of each kind, one at a time, on a ledger of -records records.
func BenchmarkAPI(b *testing.B) {
	d := Deploy(b, "CDR_API_RATE=1000000")
	path := filepath.Join(b.TempDir(), "receipts.jsonl")
	file := Must(os.Create(path))(b)
	buffered := bufio.NewWriter(file)
	Must(traffic.Write(buffered, 0, *ledgerSize, trafficStart, 30*time.Hour))(b)
	NoError(b, errors.Join(buffered.Flush(), file.Close()))
	d.Run(0, "ingest", path)
	Must(d.Admin().Exec(b.Context(), "VACUUM ANALYZE"))(b) // as autovacuum would have by then
	token := d.TrustTokens()
	url, random := d.Start(catalog.API).URL+"/v1/cdr", rand.New(rand.NewPCG(1, 1))
	ask := func(method, path, body string) Object {
		status, answer := Call(b, method, url+path, body, "Authorization", "Bearer "+token)
		if status >= 300 {
			b.Fatal(answer)
		}
		return Decode(b, []byte(answer))
	}
	unused := random.Perm(*ledgerSize)
	timed := func(name string, request func(n int, row Object) (method, path, body string)) {
		b.Run(name, func(b *testing.B) {
			var times []time.Duration
			for ; b.Loop(); unused = unused[1:] {
				method, path, body := request(unused[0], items(ask("GET", "/messages/"+traffic.ID("message", unused[0]), ""))[0])
				started := time.Now()
				ask(method, path, body)
				times = append(times, time.Since(started))
			}
			slices.Sort(times)
			b.ReportMetric(times[len(times)*95/100].Seconds()*1000, "p95-ms")
		})
	}
	timed("lookup", func(_ int, row Object) (string, string, string) {
		return "GET", fmt.Sprint("/records/", row["cdrId"]), ""
	})
	timed("page", func(_ int, row Object) (string, string, string) {
		return "GET", "/records?cursor=" + cursorAt(b, row), ""
	})
	timed("search", func(n int, _ Object) (string, string, string) {
		return "POST", "/records/search", fmt.Sprintf(`{"msisdn":"+9370%07d"}`, n)
	})
	timed("adjustment", func(_ int, row Object) (string, string, string) {
		return "POST", "/adjustments", fmt.Sprintf(`{"originalCdrId":%q,"adjustmentType":"VOID","ticketId":"B-1","reason":"a benchmark"}`, row["cdrId"])
	})
}

var ledgerSize = flag.Int("records", 1_000_000, "the size of the ledger in BenchmarkAPI")

func cursorAt(t testing.TB, row Object) string {
	return base64.RawURLEncoding.EncodeToString(Canonical(t, Object{"operatorId": row["operatorId"], "bucketHour": row["bucketHour"], "cdrSequence": row["cdrSequence"]}))
}
