package compat

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
)

// upgrade is this build at work on a folder that the release made.
type upgrade struct {
	ledger
	t   *testing.T
	old releasedFolder
	// release is for the auditor who has not upgraded.
	release program
}

// folderBreaks has the build open a released folder and go on with it. It stops after the first step that goes wrong.
func folderBreaks(t *testing.T, old releasedFolder, release, build program) []string {
	u := &upgrade{ledger: ledger{cdrctl: build, data: old.data}, t: t, old: old, release: release}
	u.run("status") // the build starts the database and migrates it, unaided
	Ctl{T: t, Data: old.data}.Holding(func() {
		for _, step := range []func(){u.expectAsReleased, u.check, u.matchAndResolve, u.mend, u.closeNextDay, u.expectPastUnchanged} {
			if len(u.breaks) == 0 {
				step()
			}
		}
	})
	return u.breaks
}

// expectAsReleased compares the listings, whose lines may have gained members, and the rows and a proof, which may not.
func (u *upgrade) expectAsReleased() {
	for command, released := range u.old.listings {
		lines := u.lines(u.t, strings.Fields(command)...)
		for _, line := range released {
			u.expect(lineWith(lines, line) != nil, "`cdrctl %s` no longer lists %v", command, line)
		}
	}
	records := u.lines(u.t, "records")
	u.expect(reflect.DeepEqual(records, u.old.records), "the rows have changed from %v to %v", u.old.records, records)
	proof := u.run("proof", u.provenID())
	u.expect(proof == u.old.proof, "the proof has changed from %s to %s", u.old.proof, proof)
}

func (u *upgrade) provenID() string { return u.old.records[0]["cdrId"].(string) }

func (u *upgrade) check() {
	u.run("verify")
	u.run("reconcile", "--day", u.old.firstDay)
	u.run("invoices", "pdf", "INV-000001", "--output", filepath.Join(u.t.TempDir(), "invoice.pdf"))
}

func (u *upgrade) matchAndResolve() {
	atAWCC, atRoshan := u.old.waiting[0], maps.Clone(u.old.waiting[1]).With("messageReference", decimalID)
	u.expectLine(u.t, "bare receipts match the release's submissions", Object{"recorded": 2},
		"ingest", linesFile(u.t, atAWCC.Bare().String(), atRoshan.Bare().String()))
	u.expectLine(u.t, "the release's orphan finds its submission", Object{"resolved": 1}, "ingest", "--messages", linesFile(u.t, u.old.orphan.Submitted()))
	for _, message := range []traffic.Receipt{atAWCC, atRoshan, u.old.orphan} {
		u.expectLine(u.t, "a matched receipt is its message's",
			Object{"messageId": message["messageId"], "tenantId": traffic.Tenant, "accountId": message["accountId"], "senderIdRaw": message["senderId"]}, "records")
	}
	u.expect(u.run("orphans") == "", "the orphan is still listed")
	u.expectLine(u.t, "the release's receipts are still known", Object{"recorded": 0, "duplicate": 2}, "ingest", u.old.closed)
}

func (u *upgrade) mend() {
	u.run("quarantine", "resubmit", u.old.listings["quarantine"][0]["parkedId"].(string), "--set", "segmentCount=1")
	u.expectLine(u.t, "the quarantined line is recorded", Object{"messageId": traffic.ID("message", 3)}, "records")

	// A correction decrypts the old row's numbers.
	original, adjusted := u.old.records[0], lineWith(u.old.records, Object{"adjustmentType": "RE_RATE"})
	u.expectLine(u.t, "an old record is corrected", Object{"adjustmentOf": original["cdrId"], "segmentCount": 2, "msisdnHashTo": original["msisdnHashTo"]},
		append([]string{"adjust", "correct", u.provenID(), "--set", "segmentCount=2"}, grounds...)...)
	u.expectLine(u.t, "an old adjustment is voided", Object{"chargeDelta": "-0.500000"},
		append([]string{"adjust", "void", fmt.Sprint(adjusted["cdrId"])}, grounds...)...)
}

func (u *upgrade) closeNextDay() {
	u.expectLine(u.t, "the next day closes", Object{"verified": true}, "run", "--through", u.old.nextDay)
	u.expectLine(u.t, "its files follow the release's", Object{"settlementDay": u.old.nextDay, "operatorId": "AWCC", "exportType": "TAP_3_12", "fileSequenceNumber": 2}, "exports")
	u.run("reconcile", "--day", u.old.firstDay)
	u.run("reconcile", "--day", u.old.nextDay)
	// The top-up of 10, less the four messages that stand, at 0.0045 each.
	u.expectLine(u.t, "the balance goes on", Object{"accountId": traffic.DollarAccount, "balance": "9.982000"}, "balances")
}

func (u *upgrade) expectPastUnchanged() {
	records := u.lines(u.t, "records")
	for _, released := range u.old.records {
		kept := slices.ContainsFunc(records, func(r Object) bool { return reflect.DeepEqual(withoutState(r), withoutState(released)) })
		u.expect(kept, "the row %v has changed", released)
	}
	u.breaks = append(u.breaks, lost(u.old.files, evidenceIn(u.t, u.data))...)

	keys, log := filepath.Join(u.data, "keys"), filepath.Join(u.data, "objects", "log")
	oldProof, newProof := WriteFile(u.t, "proof.json", u.old.proof), WriteFile(u.t, "proof.json", u.run("proof", u.provenID()))
	for _, auditor := range []program{u.cdrctl, u.release} {
		for _, evidence := range []string{oldProof, newProof, filepath.Join(u.data, "regulator"), filepath.Join(u.data, "archive")} {
			_, err := auditor("audit", evidence, "--keys", keys, "--log", log)
			u.expect(err == nil, "%v", err)
		}
	}
}

// withoutState drops the one member of a record that changes: whether it is sealed or replaced.
func withoutState(record Object) Object {
	row := maps.Clone(record)
	delete(row, "state")
	return row
}

func TestReleaseDataFolder(t *testing.T) {
	release, build := trees(t)
	made := makeReleasedFolder(t, release.cdrctl(t))
	t.Run("opens and goes on", func(t *testing.T) {
		expectNoBreaks(t, folderBreaks(t, made.copy(t), release.cdrctl(t), build.cdrctl(t)))
	})

	t.Run("can fail on a row that is shown differently", func(t *testing.T) {
		withNewMember := func(args ...string) (string, error) {
			stdout, err := build.cdrctl(t)(args...)
			return strings.ReplaceAll(stdout, `"v":1`, `"v":1,"w":2`), err
		}
		expectBreak(t, folderBreaks(t, made.copy(t), release.cdrctl(t), withNewMember), "the rows have changed")
	})
	t.Run("can fail on a file that does not verify", func(t *testing.T) {
		old := made.copy(t)
		NoError(t, os.Remove(Must(filepath.Glob(filepath.Join(old.data, "objects", "invoices", "*", "*", "*", "*.pdf")))(t)[0]))
		expectBreak(t, folderBreaks(t, old, release.cdrctl(t), build.cdrctl(t)), "verify: exit status 1")
	})
	t.Run("can fail on submissions that are lost", func(t *testing.T) {
		old := made.copy(t)
		Must(Ctl{T: t, Data: old.data}.Superuser().Exec(t.Context(), "DELETE FROM cdr.submissions"))(t)
		expectBreak(t, folderBreaks(t, old, release.cdrctl(t), build.cdrctl(t)), "bare receipts match the release's submissions")
	})
}
