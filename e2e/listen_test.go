package e2e

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

func TestUpAtFixedAddresses(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	first, before := c.Up("--listen", "0", "--nats-listen", ":0")
	door := before["url"].(string)
	sender := []string{"Authorization", fmt.Sprint("Bearer ", before["ingestToken"])}
	staff := []string{"Authorization", fmt.Sprint("Bearer ", before["token"])}
	ExpectText(t, door, "http://127.0.0.1:")

	Post(t, 204, door+"/ingest", receiptNow(1), sender...)
	Post(t, 401, door+"/ingest/", receiptNow(2))
	Post(t, 401, door+"/v1/cdr/records/search", "{}", sender...)
	for path, want := range map[string]int{"/": 200, "/v1/cdr/openapi.json": 200, "/metrics": 404, "/ingest/metrics": 404, "/ingest/readyz": 404} {
		if got := Get(t, door+path); got != want {
			t.Errorf("GET %s: %d, want %d", path, got, want)
		}
	}

	// The caller is held while project-dlr restarts.
	NoError(t, syscall.Kill(first.PIDs("project-dlr")[0], syscall.SIGKILL))
	Post(t, 200, fmt.Sprint(door, "/sources/kannel?N=%N&token=", before["ingestToken"]), receiptNow(2))
	first.Stop()

	nats := Must(url.Parse(before["nats"].(string)))(t)
	second, after := c.Up("--listen", strings.TrimPrefix(door, "http://"), "--nats-listen", nats.Port())
	ExpectMembers(t, after, Object{"url": door, "nats": before["nats"], "ingestToken": before["ingestToken"]})
	callback := fmt.Sprint(door, "/ingest/sources/jasmin?token=", before["ingestToken"],
		"&id=m3&message_status=DELIVRD&to=93700000003&operatorId=AWCC&eventTimestamp=", time.Now().Unix())
	if status, reply := Call(t, http.MethodGet, callback, ""); status != http.StatusOK || reply != "ACK/Jasmin" {
		t.Errorf("a callback is answered %d %s", status, reply)
	}
	Post(t, 204, door+"/ingest/", receiptNow(4), staff...)
	status, records := Call(t, http.MethodGet, door+"/v1/cdr/records", "", staff...)
	if status != http.StatusOK || strings.Count(records, `"rowHash"`) != 4 {
		t.Errorf("the API answers %d %s", status, records)
	}

	log := first.Log() + second.Log()
	if phoneNumber.MatchString(log) {
		t.Error("the log has a phone number")
	}
	for _, secret := range []string{before["token"].(string), before["ingestToken"].(string), nats.User.Username(), "warning:"} {
		if strings.Contains(log, secret) {
			t.Errorf("the log has %s", secret)
		}
	}
}

func TestUpRefusesAnAddressBeforeItStarts(t *testing.T) {
	c := NewFolder(t)
	taken := Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer func() { NoError(t, taken.Close()) }()
	for _, flag := range []string{"--listen", "--nats-listen"} {
		_, stderr := c.Run(1, "up", flag, taken.Addr().String())
		ExpectText(t, stderr, flag+": "+taken.Addr().String()+" is in use")
		_, stderr = c.Run(2, "up", flag, "localhost")
		ExpectText(t, stderr, "HOST:PORT")
	}
	if _, err := os.Stat(filepath.Join(c.Data, "postgres")); err == nil {
		t.Error("a database was made")
	}
}
