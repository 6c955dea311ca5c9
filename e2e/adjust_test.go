package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

func TestPuttingRecordsRight(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	receipts := fmt.Sprintln(traffic.New(1, trafficStart)) + fmt.Sprintln(traffic.New(2, trafficStart)) + fmt.Sprintln(traffic.New(3, trafficStart)) +
		fmt.Sprintln(traffic.New(4, trafficStart).With("operatorId", "SALAAM"))
	c.JSON(append([]string{"run", WriteFile(t, "receipts", receipts)}, Pricing(t)...)...)
	rows, why := c.JSON("records"), []string{"--ticket", "FIN-1", "--reason", "call +93700000001", "--actor", "finance"}
	adjust := func(kind string, row int, more ...string) []string {
		return append(append([]string{"adjust", kind, rows[row]["cdrId"].(string)}, why...), more...)
	}
	c.Run(2, adjust("void", 0)[:3]...)
	stdout, _ := c.Run(0, adjust("void", 0, "--void-reason", "TEST_TRAFFIC")...)
	ExpectText(t, stdout, "changes by -0.020000 AFN, in the files of 2026-03-02")
	_, stderr := c.Run(1, adjust("rerate", 0, "--amount", "1")...)
	ExpectText(t, stderr, "only the latest version")
	ExpectMembers(t, c.JSON(adjust("correct", 1, "--set", "segmentCount=2")...)[0], Object{"chargeAmount": "0.040000", "reason": "call +***01"})

	tariffs := strings.ReplaceAll(traffic.Tariffs, "0.020000", "0.01") + "*,SALAAM,MT,AFN,PER_SEGMENT,0.03,2020-01-01\n"
	ExpectMembers(t, c.JSON("run", "--correction", "--tariffs", WriteFile(t, "tariffs.csv", tariffs))[0], Object{"rerated": 1})
	stdout, _ = c.Run(0, "rerate", "--dry-run")
	ExpectText(t, stdout, "AFN 0.060000 becomes 0.030000")
	for _, want := range []int{2, 0} {
		ExpectMembers(t, c.JSON(append([]string{"rerate"}, why...)...)[0]["progress"].(Object), Object{"changed": want})
	}
	job := c.JSON(append([]string{"schemas", "propose", "TAP_3_12", "atra-tap-v1"}, why...)...)[0]["jobId"].(string)
	c.Run(1, "jobs", "approve", job, "--actor", "finance")
	c.Run(0, "jobs", "approve", job, "--actor", "lead")

	ExpectMembers(t, c.JSON("run", "--through", "2026-03-02")[0], Object{"exported": 10, "acked": 10, "verified": true})
	ExpectMembers(t, c.JSON("tap", "check", filepath.Join(c.Data, "regulator", "RTXXX00XXX0100001"))[0], Object{"kind": "rap", "totalCharge": 60_000})
	ExpectMembers(t, c.JSON("reconcile", "--day", "2026-03-02")[0]["money"].(Object)["AFN"].(Object), Object{"netSum": "-0.030000", "tapSum": "0.030000"})
	c.AuditFolder()
	for _, listing := range []string{"records", "exports", "jobs", "schemas", "audit-log"} {
		if stdout, _ := c.Run(0, listing); strings.Count(stdout, "\n") < 4 || phoneNumber.MatchString(stdout) {
			t.Errorf("%s:\n%s", listing, stdout)
		}
	}

	NoError(t, os.Remove(filepath.Join(c.Data, "regulator", "TDXXX00XXX0100001")))
	c.Run(1, "replay", "verify", "--from", "2026-03-01", "--to", "2026-03-01")
	c.Run(0, "replay", "verify", "--from", "2026-03-02", "--to", "2026-03-09")
	c.Run(0, "replay", "export", "TDXXX00XXX0100001")
	ExpectMembers(t, c.JSON("run")[0], Object{"delivered": 1, "verified": true})
}

func TestDrillARegulatorOverHTTPSThatWantsAnotherSchema(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	c.JSON(append([]string{"ingest", WriteFile(t, "receipt", traffic.New(1, trafficStart).String())}, Pricing(t)...)...)
	certificate, key := selfSigned(t)
	drop := t.TempDir()
	side := []string{"regulator", "--folder", drop, "--keys", filepath.Join(c.Data, "keys"), "--accept", "atra-tap-v1"}
	p := Launch(t, Program("cdrctl", []string{"CDR_TLS_CERT=" + certificate, "CDR_TLS_KEY=" + key, "CDR_TLS_CLIENT_CA=" + certificate},
		append(side, "--listen", "127.0.0.1:0")...))
	c.Env = []string{"CDR_HTTPS_URL=" + p.Await(`(https://\S+)\n`), "CDR_HTTPS_CERT=" + certificate, "CDR_HTTPS_KEY=" + key, "CDR_HTTPS_CA=" + certificate}
	why := []string{"--ticket", "REG-1", "--reason", "asked for", "--actor", "engineer"}

	c.JSON("run")
	c.Run(0, side...) // so that all is answered by now
	c.Run(0, "jobs", "approve", c.JSON(append([]string{"schemas", "propose", "TAP_3_12", "atra-tap-v1"}, why...)...)[0]["jobId"].(string), "--actor", "lead")
	Eventually(t, "the record is acknowledged", func() bool { return c.JSON("run")[0]["verified"] == true && c.JSON("records")[0]["state"] == "ACKED" })
	stdout, _ := c.Run(0, "exports", "--operator", "AWCC")
	ExpectText(t, stdout, "REJECTED, and replaced", "ACKED")
	c.Run(0, "reconcile", "--day", "2026-03-01")
}
