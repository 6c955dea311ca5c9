package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/traffic"
)

func TestPuttingRecordsRight(t *testing.T) {
	c := newFolder(t)
	receipts := fmt.Sprintln(traffic.New(1, trafficStart)) + fmt.Sprintln(traffic.New(2, trafficStart)) + fmt.Sprintln(traffic.New(3, trafficStart)) +
		fmt.Sprintln(traffic.New(4, trafficStart).With("operatorId", "SALAAM"))
	c.json(append([]string{"run", writeFile(t, "receipts", receipts)}, pricing(t)...)...)
	rows, why := c.json("records"), []string{"--ticket", "FIN-1", "--reason", "call +93700000001", "--actor", "finance"}
	adjust := func(kind string, row int, more ...string) []string {
		return append(append([]string{"adjust", kind, rows[row]["cdrId"].(string)}, why...), more...)
	}
	c.run(2, adjust("void", 0)[:3]...)
	stdout, _ := c.run(0, adjust("void", 0, "--void-reason", "TEST_TRAFFIC")...)
	expectText(t, stdout, "changes by -0.020000 AFN, in the files of 2026-03-02")
	_, stderr := c.run(1, adjust("rerate", 0, "--amount", "1")...)
	expectText(t, stderr, "only the latest version")
	expectMembers(t, c.json(adjust("correct", 1, "--set", "segmentCount=2")...)[0], object{"chargeAmount": "0.040000", "reason": "call +***01"})

	tariffs := strings.ReplaceAll(traffic.Tariffs, "0.020000", "0.01") + "*,SALAAM,MT,AFN,PER_SEGMENT,0.03,2020-01-01\n"
	expectMembers(t, c.json("run", "--correction", "--tariffs", writeFile(t, "tariffs.csv", tariffs))[0], object{"rerated": 1})
	stdout, _ = c.run(0, "rerate", "--dry-run")
	expectText(t, stdout, "AFN 0.060000 becomes 0.030000")
	for _, want := range []int{2, 0} {
		expectMembers(t, c.json(append([]string{"rerate"}, why...)...)[0]["progress"].(object), object{"changed": want})
	}
	job := c.json(append([]string{"schemas", "propose", "TAP_3_12", "atra-tap-v1"}, why...)...)[0]["jobId"].(string)
	c.run(1, "jobs", "approve", job, "--actor", "finance")
	c.run(0, "jobs", "approve", job, "--actor", "lead")

	expectMembers(t, c.json("run", "--through", "2026-03-02")[0], object{"exported": 10, "acked": 10, "verified": true})
	expectMembers(t, c.json("tap", "check", filepath.Join(c.data, "regulator", "RTXXX00XXX0100001"))[0], object{"kind": "rap", "totalCharge": 60_000})
	expectMembers(t, c.json("reconcile", "--day", "2026-03-02")[0]["money"].(object)["AFN"].(object), object{"netSum": "-0.030000", "tapSum": "0.030000"})
	c.auditFolder()
	for _, listing := range []string{"records", "exports", "jobs", "schemas", "audit-log"} {
		if stdout, _ := c.run(0, listing); strings.Count(stdout, "\n") < 4 || phoneNumber.MatchString(stdout) {
			t.Errorf("%s:\n%s", listing, stdout)
		}
	}

	check(os.Remove(filepath.Join(c.data, "regulator", "TDXXX00XXX0100001")))
	c.run(1, "replay", "verify", "--from", "2026-03-01", "--to", "2026-03-01")
	c.run(0, "replay", "verify", "--from", "2026-03-02", "--to", "2026-03-09")
	c.run(0, "replay", "export", "TDXXX00XXX0100001")
	expectMembers(t, c.json("run")[0], object{"delivered": 1, "verified": true})
}

func TestARegulatorOverHTTPSThatWantsAnotherSchema(t *testing.T) {
	c := newFolder(t)
	c.json(append([]string{"ingest", writeFile(t, "receipt", traffic.New(1, trafficStart).String())}, pricing(t)...)...)
	certificate, key := selfSigned()
	drop := t.TempDir()
	side := []string{"regulator", "--folder", drop, "--keys", filepath.Join(c.data, "keys"), "--accept", "atra-tap-v1"}
	p := launch(t, program("cdrctl", []string{"CDR_TLS_CERT=" + certificate, "CDR_TLS_KEY=" + key, "CDR_TLS_CLIENT_CA=" + certificate},
		append(side, "--listen", "127.0.0.1:0")...))
	c.env = []string{"CDR_HTTPS_URL=" + listeningAt(t, p, regexp.MustCompile(`(https://\S+)\n`)), "CDR_HTTPS_CERT=" + certificate, "CDR_HTTPS_KEY=" + key, "CDR_HTTPS_CA=" + certificate}
	why := []string{"--ticket", "REG-1", "--reason", "asked for", "--actor", "engineer"}

	c.json("run")
	c.run(0, side...) // so that all is answered by now
	c.run(0, "jobs", "approve", c.json(append([]string{"schemas", "propose", "TAP_3_12", "atra-tap-v1"}, why...)...)[0]["jobId"].(string), "--actor", "lead")
	eventually(t, "the record is acknowledged", func() bool { return c.json("run")[0]["verified"] == true && c.json("records")[0]["state"] == "ACKED" })
	stdout, _ := c.run(0, "exports", "--operator", "AWCC")
	expectText(t, stdout, "REJECTED, and replaced", "ACKED")
	c.run(0, "reconcile", "--day", "2026-03-01")
}
