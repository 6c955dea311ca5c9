package limits

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

// caller sends requests to one function.
type caller struct {
	t          *testing.T
	url, token string
	// crowded ones are so many that some are too slow to send their headers, and must connect again.
	crowded bool
}

// Like curl, it asks before it sends a large body, and so sees a refusal that comes early.
var client = &http.Client{Transport: &http.Transport{DisableKeepAlives: true, ExpectContinueTimeout: time.Minute}, Timeout: 10 * time.Minute}

// call sends a POST if there is a body. It tries again while the function says that it is busy.
// Headers are given as name and value in turn.
func (c caller) call(want int, path, body string, headers ...string) string {
	c.t.Helper()
	const tries = 200
	for try := 1; ; try++ {
		request := Must(http.NewRequest(http.MethodGet, c.url+path, strings.NewReader(body)))(c.t)
		if request.Header.Set("Authorization", "Bearer "+c.token); body != "" {
			request.Method = http.MethodPost
			request.Header.Set("Expect", "100-continue")
		}
		for i := 0; i < len(headers); i += 2 {
			request.Header.Set(headers[i], headers[i+1])
		}
		response, err := client.Do(request)
		if err != nil && c.crowded && try < tries {
			continue
		} else if err != nil {
			c.t.Errorf("%.100s: %v", path, err)
			return ""
		}
		answer, err := io.ReadAll(response.Body)
		if response.StatusCode == http.StatusTooManyRequests && try < tries {
			NoError(c.t, response.Body.Close())
			continue
		}
		if err = cmp.Or(err, response.Body.Close()); err != nil || response.StatusCode != want {
			c.t.Errorf("%.100s: %d %.300s %v, want %d", path, response.StatusCode, answer, err, want)
		}
		return string(answer)
	}
}

func atOnce(clients int, send func(client int)) {
	var all sync.WaitGroup
	for client := range clients {
		all.Go(func() { send(client) })
	}
	all.Wait()
}

// serve starts a function that takes tokens, and returns a caller that may do anything.
func (l ledger) serve(f catalog.Function) caller {
	issuer := Must(auth.NewLocal(l.t.Context(), Must(keys.Folder(l.path("keys")).Transit())(l.t)))(l.t)
	_, url := l.start(f, string(settings.JWKS)+"="+issuer.JWKS(), string(settings.JWTIssuer)+"="+auth.LocalIssuer, "CDR_API_RATE=10000")
	return caller{t: l.t, url: url, token: Must(issuer.Token(auth.Caller{Subject: "test", Scopes: auth.Scopes()}, time.Hour))(l.t)}
}

func startIntake(t *testing.T) (ledger, caller) {
	l := newLedger(t)
	l.loadPrices()
	return l, l.serve(catalog.ProjectDLR)
}

// fullBody is 16 MiB of receipts, each of the given size.
func fullBody(first, size int) string {
	return lines(16*MiB/size, func(n int) string { return padded(receipt(first+n, time.Now()), size-1) }).String()
}

func TestDrillReceiptsOverHTTP(t *testing.T) {
	t.Run("each limit, and one past it", func(t *testing.T) {
		l, c := startIntake(t)
		body := fullBody(0, 64*KiB)
		ExpectText(t, c.call(413, "/", body+"\n"), "larger than 16 MiB")
		ExpectText(t, c.call(413, "/", repeated(gzipped(repeated("\n", MiB)).String(), 1000).String(), "Content-Encoding", "gzip"), "larger than 16 MiB")
		ExpectText(t, c.call(413, "/", strings.Repeat("1\n", 100_001)), "more than 100000 items")
		c.call(431, "/", "{}", "Padding", strings.Repeat("x", 70*KiB))
		l.expectCount("cdr.intake_counts", 0)
		c.call(204, "/", body, "Padding", strings.Repeat("x", 63*KiB))
		c.call(204, "/", strings.Repeat("[", MiB))
		l.expectCount("cdr.records", 16*MiB/(64*KiB))
		l.expectCount("cdr.parked", 1)
	})

	whenHeavy(t, "full bodies from many clients", func(t *testing.T) {
		const clients, size = 6, 512
		l, c := startIntake(t)
		atOnce(clients, func(client int) { c.call(204, "/", fullBody(client*MiB, size)) })
		l.expectCount("cdr.records", clients*16*MiB/size)
	})

	whenHeavy(t, "the most items from many clients", func(t *testing.T) {
		const clients = 10
		l, c := startIntake(t)
		atOnce(clients, func(int) { c.call(204, "/", strings.Repeat("{}\n", 100_000)) })
		l.expectCount(fmt.Sprint("cdr.parked WHERE times = ", clients*100_000), 1)
	})

	whenHeavy(t, "one vast item from each of many clients", func(t *testing.T) {
		const clients = 10
		l, c := startIntake(t)
		atOnce(clients, func(client int) {
			event := fmt.Sprintf(`{"specversion":"1.0","id":"1","source":"a","type":"sms.other","data":%s}`, padded(receipt(client, time.Now()), 16*MiB-100))
			if client%2 == 0 {
				c.call(204, "/", event, "Content-Type", "application/cloudevents+json")
			} else {
				c.call(204, "/", gzipped(text(event)).String(), "Content-Encoding", "gzip")
			}
		})
		l.expectCount("cdr.parked", clients)
		l.run(1, args("quarantine", "resubmit", "--json", "--all"), fmt.Sprint(`"stillParked":`, clients))

		api := l.serve(catalog.API)
		page := decode[struct{ Items []struct{ ParkedID string } }](t, api.call(200, "/v1/cdr/queues/quarantine?limit=1000", ""))
		atOnce(len(page.Items), func(i int) { api.call(200, "/v1/cdr/queues/quarantine/entries/"+page.Items[i].ParkedID, "") })
	})

	whenHeavy(t, "a receipt from each of thousands of clients", func(t *testing.T) {
		const clients = 3000
		l, c := startIntake(t)
		c.crowded = true
		atOnce(clients, func(client int) {
			c.call(204, "/", receipt(client, time.Now()), "Padding", strings.Repeat("x", 63*KiB))
		})
		l.expectCount("cdr.records", clients)
	})
}

func TestDrillTheAPI(t *testing.T) {
	start := func(t *testing.T) (ledger, caller) {
		l := newLedger(t)
		l.run(0, args("ingest", file(t, "receipt.json", text(receipt(0, morning)))))
		c := l.serve(catalog.API)
		c.url += "/v1/cdr"
		return l, c
	}
	search := func(size int) string { return `{"msisdn":"+93700000000"}` + strings.Repeat(" ", size-25) }
	prices := func(size int) string {
		rows := tariffs.rows(0, 1).String()
		return rows + strings.Repeat(strings.Repeat(" ", KiB-1)+"\n", size/KiB+1)[:size-len(rows)]
	}

	t.Run("each limit, and one past it", func(t *testing.T) {
		l, c := start(t)
		ExpectText(t, c.call(413, "/records/search", search(MiB+1)), "over 1 MiB")
		c.call(200, "/records/search", search(MiB))
		c.call(422, "/records/search", strings.Repeat("[", MiB))
		ExpectText(t, c.call(413, "/pricing/tariffs", prices(8*MiB+1)), "over 8 MiB")
		ExpectText(t, c.call(422, "/pricing/tariffs", prices(KiB), "Idempotency-Key", strings.Repeat("k", 256)), "255")
		l.expectCount(tariffs.stored, 0)
		c.call(200, "/pricing/tariffs", prices(8*MiB), "Idempotency-Key", strings.Repeat("k", 255))
		l.expectCount(tariffs.stored, 1)
		ExpectText(t, c.call(422, "/records?limit=1001", ""), "1 to 1000")
		c.call(200, "/records?limit=1000", "")
		ExpectText(t, c.call(400, "/queues/quarantine?reasonCode="+strings.Repeat("A", 513), ""), "512 bytes")
		c.call(200, "/queues/quarantine?reasonCode="+strings.Repeat("A", 512), "")
		ExpectText(t, c.call(422, "/replays/verify", `{"ticketId":"T-1","reason":"a test","from":"2026-03-01","to":"2026-04-01"}`), "31 days")
		ExpectText(t, c.call(422, "/replays/stream", `{"ticketId":"T-1","reason":"a test","firstSequence":1,"lastSequence":1000001}`), "1000000 messages")
		c.token += strings.Repeat("x", 16*KiB)
		c.call(401, "/records", "")
	})

	whenHeavy(t, "full bodies from many clients", func(t *testing.T) {
		_, c := start(t)
		file, query := prices(8*MiB), search(MiB)
		atOnce(400, func(client int) {
			if client%10 == 0 {
				c.call(200, "/pricing/tariffs", file)
			} else {
				c.call(200, "/records/search", query)
			}
		})
	})

	whenHeavy(t, "the most accounts, packed", func(t *testing.T) {
		l, c := start(t)
		c.call(422, "/pricing/accounts", gzipped(accountsNamed(strings.Repeat("😀", 200)).rows(0, accounts.perFile)).String())
		c.call(200, "/pricing/accounts", gzipped(accountsNamed(strings.Repeat("ش", 104)).rows(0, accounts.perFile)).String())
		l.expectCount("billing.accounts", accounts.perFile)
	})

	whenHeavy(t, "the longest reports for many clients", func(t *testing.T) {
		const most = 20_000
		l, c := start(t)
		l.run(0, args("run", file(t, "receipts.jsonl", lines(most, func(n int) string {
			return receipt(n+1, morning.Add(time.Hour), "operatorId", "ETS", "accountId", accounts.row(n)[:36])
		}))))
		ExpectText(t, c.call(422, "/margins", ""), "over 20000 lines")
		atOnce(24, func(client int) {
			c.call(200, "/margins?operatorId=ETS&by=hour,day,operator,tenant,account&format="+[]string{"json", "csv"}[client%2], "")
			c.call(200, "/records?limit=1000", "")
		})
	})
}
