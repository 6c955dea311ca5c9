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

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// offline runs cdrctl as an auditor would: with no data folder and no setting.
func offline(t *testing.T) Ctl { return Ctl{T: t} }

func TestDrillEvidenceOutlivesEveryRotation(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	runDay := func(n int) {
		at := time.Now().AddDate(0, 0, n-6)
		ExpectMembers(t, c.JSON(append([]string{"run", WriteFile(t, "receipts", traffic.New(n, at).String())}, Pricing(t)...)...)[0], Object{"verified": true})
	}
	runDay(0)
	first, keys := c.JSON("records")[0]["cdrId"].(string), filepath.Join(c.Data, "keys")
	oldProof, _ := c.Run(0, "proof", first)
	oldCheckpoint, _ := c.Run(0, "checkpoint")
	log := c.JSON("checkpoint")[0]
	if entries := checkWithTessera(t, filepath.Join(c.Data, "objects/log"), log["verifierKey"].(string)); len(entries) != 7 {
		t.Errorf("Tessera reads %d entries", len(entries))
	}

	ExpectMembers(t, c.JSON("keys", "rotate", "export", "--prepare")[0], Object{"signerKeyId": "cdr-export-signer-v2"})
	for _, key := range []string{"rollup", "export", "log", "transit"} {
		c.Run(0, "keys", "rotate", key, "--ticket", "SEC-1")
	}
	if now := c.JSON("checkpoint")[0]; now["verifierKey"] != log["verifierKey"] || now["nextVerifierKey"] == nil || len(c.JSON("keys")) != 6 {
		t.Errorf("after the rotations, the log is %v, or a key is not listed", now)
	}
	c.Run(0, "adjust", "correct", first, "--set", "senderId=OTHER", "--ticket", "FIN-1", "--reason", "it must decrypt the numbers")
	runDay(2)
	entries, _ := c.Run(0, "audit-log")
	everything := listings(c)
	ExpectText(t, everything, "cdr-rollup-signer-v1", "cdr-rollup-signer-v2", "cdr-export-signer-v1", "cdr-export-signer-v2")
	if strings.Count(entries, "KEY_ROTATED") != 4 {
		t.Errorf("audit entries:\n%s", entries)
	}

	since := WriteFile(t, "checkpoint", oldCheckpoint)
	newProof, _ := c.Run(0, "proof", first, "--since", since)
	for _, evidence := range [][]string{
		{WriteFile(t, "old.json", oldProof)}, {WriteFile(t, "new.json", newProof), "--since", since}, {filepath.Join(c.Data, "objects"), "--since", since},
		{filepath.Join(c.Data, "archive"), "--log", filepath.Join(c.Data, "objects/log")},
	} {
		ExpectMembers(t, offline(t).JSON(append([]string{"audit", "--keys", keys}, evidence...)...)[0], Object{"verified": true, "anchored": true})
	}
	said, _ := offline(t).Run(1, "audit", "--keys", keys, WriteFile(t, "forged.json", strings.Replace(oldProof, `"0.020000"`, `"0.010000"`, 1)))
	ExpectText(t, said, first, "the row does not give its rowHash", "NOT VERIFIED")
	checkWithTessera(t, filepath.Join(c.Data, "objects/log"), c.JSON("checkpoint")[0]["verifierKey"].(string))
}

func (s served) proofs() {
	path, log := fmt.Sprint("/records/", s.message(0)[0]["cdrId"], "/proof"), s.get("/checkpoint")
	document, _ := s.send(200, http.MethodGet, fmt.Sprint(path, "?since=", log["treeSize"]), nil)
	ExpectMembers(s.t, s.JSON("audit", WriteFile(s.t, "proof.json", string(document)), "--keys", filepath.Join(s.Data, "keys"),
		"--since", WriteFile(s.t, "checkpoint", log["checkpoint"].(string)))[0], Object{"anchored": true})
	s.send(404, http.MethodGet, path+"?since=1", nil)
	s.send(422, http.MethodGet, path+"?since=x", nil)
	s.send(409, http.MethodGet, fmt.Sprint("/records/", s.message(29)[1]["cdrId"], "/proof"), nil)
}

// testdata/format1.zip was written once, and is never made again: every release must open it.
func TestFormat1StillOpens(t *testing.T) {
	t.Parallel()
	c := WarmFolder(t)
	golden, packed := t.TempDir(), Must(zip.OpenReader("testdata/format1.zip"))(t)
	NoError(t, errors.Join(os.CopyFS(golden, packed), packed.Close()))
	ExpectMembers(t, offline(t).JSON("audit", golden, "--keys", golden+"/keys", "--since", golden+"/objects/log/checkpoints/14")[0],
		Object{"verified": true, "anchored": true, "proofs": 1, "records": 11, "files": 66})

	// The folder's own database gives the cluster its roles.
	c.Run(0, "migrate")
	NoError(t, os.CopyFS(c.Data, os.DirFS(golden)))
	admin := c.Superuser()
	Must(admin.Exec(t.Context(), "CREATE DATABASE frozen"))(t)
	address := Must(url.Parse(admin.Config().ConnString()))(t)
	address.Path = "/frozen"
	frozen := Must(pgx.Connect(t.Context(), address.String()))(t)
	Must(frozen.Exec(t.Context(), string(Must(os.ReadFile(golden+"/ledger.sql"))(t))))(t)
	NoError(t, frozen.Close(t.Context()))
	c.Env = []string{"CDR_DATABASE_URL=" + address.String()}

	want := string(Must(os.ReadFile(golden + "/records.jsonl"))(t))
	if got, _ := c.Run(0, "records", "--json"); got != want {
		t.Errorf("the records are now\n%s", got)
	}
	ExpectMembers(t, c.JSON("verify")[0], Object{"verified": true, "records": 10})
	c.Run(0, "reconcile", "--day", "2025-08-31")
	c.Run(0, "invoices", "pdf", "INV-000001", "--output", filepath.Join(t.TempDir(), "invoice.pdf"))
	archived := c.JSON("records")[1]
	proved, _ := c.Run(0, "proof", archived["cdrId"].(string))
	if ExpectMembers(t, archived, Object{"state": "ARCHIVED"}); !reflect.DeepEqual(Decode(t, []byte(proved)), Decode(t, Must(os.ReadFile(golden+"/proof.json"))(t))) {
		t.Errorf("the proof is now %s", proved)
	}

	c.Run(0, "restore", "2025-08")
	ExpectMembers(t, c.JSON("holds")[0], Object{"month": "2025-08"})
	c.Run(0, "holds", "lift", "2025-08", "--ticket", "RESTORE", "--reason", "done")
	ExpectMembers(t, c.JSON("months")[0], Object{"month": "2025-08", "due": true})
	c.Run(0, "adjust", "correct", archived["cdrId"].(string), "--set", "senderId=OTHER", "--ticket", "FIN-1", "--reason", "it must decrypt the numbers")
	ExpectMembers(t, c.JSON("archive")[0], Object{"month": "2025-08"})
	c.Run(0, "verify")
}
