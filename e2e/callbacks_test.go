package e2e

import (
	"encoding/base64"
	"fmt"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

const portalConfig = `sources:
  portal:
    columns: {Ref: messageId, Mobile: to, Result: finalState, When: eventTimestamp}
    set: {operatorId: AWCC}
    reply: OK
`

// gateway sends callbacks to a project-dlr that knows the source "portal".
type gateway struct {
	*Deployment
	intake *Process
	jwt    string
}

func newGateway(t *testing.T) gateway {
	t.Parallel()
	d := Deploy(t, "CDR_CONFIG="+WriteFile(t, "config.yaml", portalConfig))
	jwt := d.TrustTokens()
	return gateway{d, d.Start(catalog.ProjectDLR), jwt}
}

// expect sends a request below /sources/. A success must have just the reply, and a failure must hold no secret.
func (g gateway) expect(status int, reply, method, target, body string, headers ...string) {
	g.T.Helper()
	got, answer := Call(g.T, method, g.intake.URL+"/sources/"+target, body, headers...)
	if got != status || status == http.StatusOK && answer != reply {
		g.T.Errorf("%s %.80s: %d %q, want %d %q", method, target, got, answer, status, reply)
	}
	if status != http.StatusOK && strings.Contains(answer, "ACK/") {
		g.T.Errorf("%s %.80s: a failure says %q", method, target, answer)
	}
	g.expectNoSecret(answer)
}

func (g gateway) expectNoSecret(text string) {
	g.T.Helper()
	if strings.Contains(text, IngestToken) || strings.Contains(text, g.jwt) || phoneNumber.MatchString(text) {
		g.T.Errorf("a token or a phone number is in:\n%s", text)
	}
}

func (g gateway) warnings(kind string) float64 {
	return g.intake.Metric(fmt.Sprintf("cdr_intake_warnings_total{kind=%q}", kind))
}

func portalForm(n int) string {
	return fmt.Sprintf("Ref=%s&Mobile=93700000001&Result=DELIVRD&When=%d", traffic.ID("message", n), time.Now().Unix())
}

func multipartOf(t testing.TB, form string) (body, contentType string) {
	var text strings.Builder
	parts := multipart.NewWriter(&text)
	for name, values := range Must(url.ParseQuery(form))(t) {
		NoError(t, parts.WriteField(name, values[0]))
	}
	NoError(t, parts.Close())
	return text.String(), parts.FormDataContentType()
}

const withToken = "?token=" + IngestToken

func TestCallbacksInEachForm(t *testing.T) {
	g := newGateway(t)
	admin := g.Admin()
	row := func(n int) string {
		return fmt.Sprintf("%s,93700000001,DELIVRD,%d\n", traffic.ID("message", n), time.Now().Unix())
	}
	parts, partsType := multipartOf(t, portalForm(3))
	g.expect(200, "OK", "GET", "portal"+withToken+"&"+portalForm(1), "")
	g.expect(200, "OK", "POST", "portal"+withToken, portalForm(2), "Content-Type", "application/x-www-form-urlencoded")
	g.expect(200, "OK", "POST", "portal"+withToken, parts, "Content-Type", partsType)
	g.expect(200, "OK", "POST", "portal"+withToken, fmt.Sprintf(`[{"Ref":"m4","Mobile":"93700000001","Result":"DELIVRD","When":%d}]`, time.Now().Unix()))
	g.expect(200, "OK", "POST", "portal"+withToken, "Ref,Mobile,Result,When\n"+row(5)+row(6), "Content-Type", "text/csv")
	g.expect(200, "OK", "POST", "portal"+withToken, gzipped(t, portalForm(7)), "Content-Encoding", "gzip")
	g.expect(200, "OK", "POST", "portal"+withToken, gzipped(t, "Ref,Mobile,Result,When\n"+row(8)), "Content-Type", "application/gzip")
	g.expect(200, "OK", "POST", "/portal/"+withToken+"&"+portalForm(9), "")
	g.expect(200, "OK", "GET", "portal"+withToken+"?"+portalForm(10), "")
	g.expect(200, "OK", "GET", "portal"+withToken+"&"+portalForm(1), "") // a repeat
	if records, parked := Count(t, admin, "cdr.records"), Count(t, admin, "cdr.parked"); records != 10 || parked != 0 {
		t.Errorf("%d records and %d parked", records, parked)
	}

	// Nothing is stored of these, and none gets the reply.
	g.expect(200, "", "GET", "portal"+withToken, "")
	g.expect(200, "", "POST", "jasmin"+withToken, "")
	g.expect(200, "", "HEAD", "portal"+withToken, "")
	g.expect(405, "", "HEAD", "portal"+withToken+"&"+portalForm(11), "")
	g.expect(405, "", "DELETE", "jasmin"+withToken, portalForm(11))
	g.expect(413, "", "POST", "jasmin"+withToken, gzipped(t, strings.Repeat(" ", 17<<20)), "Content-Encoding", "gzip")
	g.expect(413, "", "POST", "portal"+withToken, strings.Repeat("{}\n", 100_001))
	g.expect(404, "", "GET", "kanel"+withToken+"&"+portalForm(11), "")
	g.expect(404, "", "GET", "portal/93700000001"+withToken, "")
	if stored := Count(t, admin, "cdr.records") + Count(t, admin, "cdr.parked"); stored != 10 {
		t.Errorf("%d are stored", stored)
	}

	// What cannot be read is kept, since it may never come again.
	g.expect(200, "OK", "POST", "portal"+withToken, `{"Mobile":"93700000001",`)
	g.expect(200, "OK", "POST", "portal"+withToken, gzipped(t, portalForm(12))[:40], "Content-Encoding", "gzip")
	g.expect(200, "OK", "GET", "portal"+withToken+"&Mobile=93700000001&self="+url.QueryEscape("/sources/portal"+withToken), "")
	entries := g.JSON("quarantine")
	for _, entry := range entries {
		shown, _ := g.Run(0, "quarantine", "show", fmt.Sprint(entry["parkedId"]))
		g.expectNoSecret(shown)
	}
	if len(entries) != 3 || g.warnings("quarantined") != 3 || g.warnings("unknown_source") != 2 {
		t.Errorf("%d in quarantine; %v counted, and %v unknown sources", len(entries), g.warnings("quarantined"), g.warnings("unknown_source"))
	}
	log := g.intake.Log()
	ExpectText(t, log, `"route":"kanel"`, `"msg":"quarantined"`)
	g.expectNoSecret(log + g.intake.Metrics())
}

func TestCallbackTokens(t *testing.T) {
	g := newGateway(t)
	basic := func(password string) []string {
		return []string{"Authorization", "Basic " + base64.StdEncoding.EncodeToString([]byte("gateway:"+password))}
	}
	for i, token := range []string{IngestToken, g.jwt} {
		g.expect(200, "OK", "POST", "portal?token="+token, portalForm(10*i))
		g.expect(200, "OK", "POST", "portal", portalForm(10*i+1), basic(token)...)
		g.expect(200, "OK", "POST", "portal", portalForm(10*i+2), "Authorization", "Bearer "+token)
		g.expect(200, "OK", "POST", "portal?token="+token, portalForm(10*i+3), "Authorization", "Bearer the-senders-own")
		Post(t, 401, g.intake.URL+"/?token="+token, receiptNow(99))
		Post(t, 401, g.intake.URL, receiptNow(99), basic(token)...)
	}
	issuer := Must(auth.NewLocal(t.Context(), Must(keys.Folder(g.Keys()).Transit())(t)))(t)
	reader := Must(issuer.Token(auth.Caller{Subject: "reader", Scopes: []auth.Scope{"cdr:read"}}, time.Hour))(t)
	g.expect(403, "", "POST", "jasmin?token="+reader, portalForm(99))
	g.expect(401, "", "POST", "jasmin?token=wrong", portalForm(99))
	g.expect(401, "", "POST", "jasmin", portalForm(99)+"&token="+IngestToken)
	g.expect(401, "", "GET", "unknown?"+portalForm(99), "")
	g.expect(401, "", "GET", "portal&token="+IngestToken+"&"+portalForm(99), "")

	// The body is never asked for.
	unsent := strings.NewReader(portalForm(99))
	request := Must(http.NewRequest(http.MethodPost, g.intake.URL+"/sources/portal", unsent))(t)
	request.Header.Set("Expect", "100-continue")
	response, err := (&http.Transport{ExpectContinueTimeout: time.Minute, DisableKeepAlives: true}).RoundTrip(request)
	NoError(t, err)
	NoError(t, response.Body.Close())
	if response.StatusCode != http.StatusUnauthorized || unsent.Len() == 0 {
		t.Errorf("%d, with %d bytes unsent", response.StatusCode, unsent.Len())
	}
	ExpectText(t, response.Header.Get("WWW-Authenticate"), "Basic")

	admin := g.Admin()
	if records, parked := Count(t, admin, "cdr.records"), Count(t, admin, "cdr.parked"); records != 8 || parked != 0 || g.warnings("refused_callback") != 6 {
		t.Errorf("%d records, %d parked and %v refused", records, parked, g.warnings("refused_callback"))
	}
	g.expectNoSecret(g.intake.Log())
}

func TestCallbacksOfKannelAndJasmin(t *testing.T) {
	g := newGateway(t)
	admin := g.Admin()
	now := time.Now()
	submit := func(source string, n int) {
		submission := traffic.New(n, now).With("eventId", nil, "finalState", nil, "eventTimestamp", nil,
			"operatorMessageId", fmt.Sprint("00a1b20", n), "submittedAt", now.UTC().Format(time.RFC3339), "segmentCount", 3, "accountId", "bank")
		status, answer := Call(t, http.MethodPost, g.intake.URL+"/sources/"+source+"/messages"+withToken, submission.String())
		if status != http.StatusOK {
			t.Errorf("a submission: %d %s", status, answer)
		}
	}
	submit("kannel", 1)
	submit("jasmin", 2)

	// Event 2 is any failure, so the state is right only if the text with the stray % is read.
	g.expect(200, "", "GET", "kannel"+withToken+"&my=a;b&d=2&A=id%3A00a1b201+stat%3AREJECTD+err%3A000+text%3A100%&F=00a1b201"+
		fmt.Sprintf("&p=93700000001&P=DEMOBANK&i=AWCC&T=%d&o=&c=-1&N=%%N", now.Unix()), "")
	if n := Count(t, admin, "cdr.records WHERE final_state = 'REJECTED' AND segment_count = 3"); n != 1 {
		t.Fatalf("%d records of Kannel's callback; parked: %v", n, g.JSON("quarantine"))
	}

	if n := g.warnings("unknown_account"); n != 1 {
		t.Errorf("%v records are counted as on an unknown account", n)
	}

	// Jasmin is answered only once its receipt is committed.
	form := "id=" + traffic.ID("message", 2) + "&level=2&message_status=DELIVRD&id_smsc=00a1b202&connector=00a1b202&subdate=ND&donedate=ND&err=000"
	lock := Must(admin.Begin(t.Context()))(t)
	Must(lock.Exec(t.Context(), "SELECT FROM cdr.chains FOR UPDATE"))(t)
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		g.expect(200, "ACK/Jasmin", "POST", "jasmin"+withToken, form)
	}()
	watcher := g.Admin()
	Eventually(t, "the commit waits for its chain", func() bool { return Count(t, watcher, "pg_locks WHERE NOT granted") > 0 })
	if g.intake.Metric("cdr_requests_in_flight") != 1 {
		t.Error("Jasmin was answered before the commit")
	}
	NoError(t, lock.Rollback(t.Context()))
	<-answered
	if n := Count(t, admin, "cdr.records WHERE final_state = 'DELIVERED' AND segment_count = 3"); n != 1 {
		t.Errorf("%d records of Jasmin's callback; parked: %v", n, g.JSON("quarantine"))
	}

	g.StopDatabase()
	g.expect(503, "", "POST", "jasmin"+withToken, form)
	g.StartDatabase()
	g.expectNoSecret(g.intake.Log())
}
