package e2e

import (
	"archive/zip"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/traffic"
)

// offline runs cdrctl as an auditor would: with no data folder and no setting.
func offline(t *testing.T) ctl { return ctl{t: t} }

func TestEvidenceOutlivesEveryRotation(t *testing.T) {
	c := newFolder(t)
	runDay := func(n int) {
		at := time.Now().AddDate(0, 0, n-6)
		expectMembers(t, c.json(append([]string{"run", writeFile(t, "receipts", traffic.New(n, at).String())}, pricing(t)...)...)[0], object{"verified": true})
	}
	runDay(0)
	first, keys := c.json("records")[0]["cdrId"].(string), filepath.Join(c.data, "keys")
	oldProof, _ := c.run(0, "proof", first)
	oldCheckpoint, _ := c.run(0, "checkpoint")
	log := c.json("checkpoint")[0]
	if entries := checkWithTessera(t, filepath.Join(c.data, "objects/log"), log["verifierKey"].(string)); len(entries) != 7 {
		t.Errorf("Tessera reads %d entries", len(entries))
	}

	expectMembers(t, c.json("keys", "rotate", "export", "--prepare")[0], object{"signerKeyId": "cdr-export-signer-v2"})
	for _, key := range []string{"rollup", "export", "log", "transit"} {
		c.run(0, "keys", "rotate", key, "--ticket", "SEC-1")
	}
	if now := c.json("checkpoint")[0]; now["verifierKey"] != log["verifierKey"] || now["nextVerifierKey"] == nil || len(c.json("keys")) != 6 {
		t.Errorf("after the rotations, the log is %v, or a key is not listed", now)
	}
	c.run(0, "adjust", "correct", first, "--set", "senderId=OTHER", "--ticket", "FIN-1", "--reason", "it must decrypt the numbers")
	runDay(2)
	entries, _ := c.run(0, "audit-log")
	everything := c.listings()
	expectText(t, everything, "cdr-rollup-signer-v1", "cdr-rollup-signer-v2", "cdr-export-signer-v1", "cdr-export-signer-v2")
	if strings.Count(entries, "KEY_ROTATED") != 4 {
		t.Errorf("audit entries:\n%s", entries)
	}

	since := writeFile(t, "checkpoint", oldCheckpoint)
	newProof, _ := c.run(0, "proof", first, "--since", since)
	for _, evidence := range [][]string{
		{writeFile(t, "old.json", oldProof)}, {writeFile(t, "new.json", newProof), "--since", since}, {filepath.Join(c.data, "objects"), "--since", since},
		{filepath.Join(c.data, "archive"), "--log", filepath.Join(c.data, "objects/log")},
	} {
		expectMembers(t, offline(t).json(append([]string{"audit", "--keys", keys}, evidence...)...)[0], object{"verified": true, "anchored": true})
	}
	said, _ := offline(t).run(1, "audit", "--keys", keys, writeFile(t, "forged.json", strings.Replace(oldProof, `"0.020000"`, `"0.010000"`, 1)))
	expectText(t, said, first, "the row does not give its rowHash", "NOT VERIFIED")
	checkWithTessera(t, filepath.Join(c.data, "objects/log"), c.json("checkpoint")[0]["verifierKey"].(string))
}

func (s served) proofs() {
	path, log := fmt.Sprint("/records/", s.message(0)[0]["cdrId"], "/proof"), s.get("/checkpoint")
	document, _ := s.send(200, http.MethodGet, fmt.Sprint(path, "?since=", log["treeSize"]), nil)
	expectMembers(s.t, s.json("audit", writeFile(s.t, "proof.json", string(document)), "--keys", filepath.Join(s.data, "keys"),
		"--since", writeFile(s.t, "checkpoint", log["checkpoint"].(string)))[0], object{"anchored": true})
	s.send(404, http.MethodGet, path+"?since=1", nil)
	s.send(422, http.MethodGet, path+"?since=x", nil)
	s.send(409, http.MethodGet, fmt.Sprint("/records/", s.message(29)[1]["cdrId"], "/proof"), nil)
}

// testdata/format1.zip was written once, and is never made again: every release must open it.
func TestFormat1StillOpens(t *testing.T) {
	c := newFolder(t)
	golden, packed := t.TempDir(), must(zip.OpenReader("testdata/format1.zip"))
	check(errors.Join(os.CopyFS(golden, packed), packed.Close()))
	expectMembers(t, offline(t).json("audit", golden, "--keys", golden+"/keys", "--since", golden+"/objects/log/checkpoints/14")[0],
		object{"verified": true, "anchored": true, "proofs": 1, "records": 11, "files": 66})

	// The folder's own database gives the cluster its roles.
	c.run(0, "migrate")
	check(os.CopyFS(c.data, os.DirFS(golden)))
	admin := c.superuser()
	must(admin.Exec(t.Context(), "CREATE DATABASE frozen"))
	address := must(url.Parse(admin.Config().ConnString()))
	address.Path = "/frozen"
	frozen := must(pgx.Connect(t.Context(), address.String()))
	must(frozen.Exec(t.Context(), string(must(os.ReadFile(golden+"/ledger.sql")))))
	check(frozen.Close(t.Context()))
	c.env = []string{"CDR_DATABASE_URL=" + address.String()}

	want := string(must(os.ReadFile(golden + "/records.jsonl")))
	if got, _ := c.run(0, "records", "--json"); got != want {
		t.Errorf("the records are now\n%s", got)
	}
	expectMembers(t, c.json("verify")[0], object{"verified": true, "records": 10})
	c.run(0, "reconcile", "--day", "2025-08-31")
	c.run(0, "invoices", "pdf", "INV-000001", "--output", filepath.Join(t.TempDir(), "invoice.pdf"))
	archived := c.json("records")[1]
	proved, _ := c.run(0, "proof", archived["cdrId"].(string))
	if expectMembers(t, archived, object{"state": "ARCHIVED"}); !reflect.DeepEqual(decode([]byte(proved)), decode(must(os.ReadFile(golden+"/proof.json")))) {
		t.Errorf("the proof is now %s", proved)
	}

	c.run(0, "restore", "2025-08")
	expectMembers(t, c.json("holds")[0], object{"month": "2025-08"})
	c.run(0, "holds", "lift", "2025-08", "--ticket", "RESTORE", "--reason", "done")
	expectMembers(t, c.json("months")[0], object{"month": "2025-08", "due": true})
	c.run(0, "adjust", "correct", archived["cdrId"].(string), "--set", "senderId=OTHER", "--ticket", "FIN-1", "--reason", "it must decrypt the numbers")
	expectMembers(t, c.json("archive")[0], object{"month": "2025-08"})
	c.run(0, "verify")
}
