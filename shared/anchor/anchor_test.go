package anchor_test

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/tsatest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/witnesstest"
	"github.com/ghasi-sms/cdr-mediation/shared/anchor"
	"github.com/ghasi-sms/cdr-mediation/shared/audit"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

func twoChains(t *testing.T) *Ledger {
	t.Parallel()
	l := NewAt(t, Genesis, "AWCC", "ETS")
	l.Take(traffic.New(0, At(1)), traffic.New(1, At(700)), traffic.New(2, At(2)).With("operatorId", "ETS"))
	return l
}

func entries(l *Ledger, t *testing.T) (all []string) {
	for _, leaf := range Must(l.Leaves(t.Context(), 0, 1000))(t) {
		var e cdr.LogEntry
		NoError(t, json.Unmarshal(leaf.Bytes, &e))
		if e.Anchor == nil {
			all = append(all, fmt.Sprint(e.Operator, " ", len(e.Manifests), " files"))
		} else {
			all = append(all, fmt.Sprint(e.Operator, " day ", int(e.Day-FirstDay), " has ", e.Records))
		}
	}
	return all
}

func TestMissedDaysAreCaughtUpInOrderByRacingInstances(t *testing.T) {
	l := twoChains(t)
	l.Seal(FirstDay + 2)
	var racing sync.WaitGroup
	for range 3 {
		anchorer := l.NewAnchorer()
		racing.Go(func() {
			InSteps(t.Context(), t, func(ctx context.Context) error { _, err := anchorer.AnchorDue(ctx); return err })
		})
	}
	racing.Wait()
	l.CloseDays(FirstDay + 2) // the files come after their anchors
	want := "[AWCC day 0 has 1 ETS day 0 has 1 AWCC day 1 has 1 ETS day 1 has 0 AWCC day 2 has 0 ETS day 2 has 0 AWCC 5 files ETS 4 files]"
	if got := fmt.Sprint(entries(l, t)); got != want || Must(l.NewAnchorer().AnchorDue(t.Context()))(t) != 0 {
		t.Errorf("the log is %s", got)
	}
	l.MustVerify()
	for _, older := range Must(filepath.Glob(l.Path("objects/log/checkpoints/*")))(t) {
		if report, faults := l.Audit(l.Path("objects"), audit.Auditor{Since: older}); !report.Anchored {
			t.Errorf("since %s: %+v %s", older, report, faults)
		}
	}
}

func TestADayWithManyFilesKeepsItsProofsSmall(t *testing.T) {
	l := twoChains(t)
	l.Config.Limits.EventsPerFile = 1
	for n := range 20 {
		l.Take(traffic.New(10+n, At(701)))
	}
	l.CloseDays(FirstDay + 1)
	Says(t, entries(l, t), "AWCC day 1 has 21 AWCC 10 files")
	if size := len(Must(json.Marshal(l.Prove(l.Latest(10).ID, 0)))(t)); size > 10<<10 {
		t.Errorf("a proof of %d bytes", size)
	}
}

func TestACrashAfterAnyWriteIsMendedByTheNextRun(t *testing.T) {
	l := twoChains(t)
	l.KeepRolesApart()
	l.CloseDays(FirstDay)
	for i, blocked := range []string{"tile/entries/000.p/4", "tile/0/000.p/6", "checkpoints/8", ""} {
		l.Settle(FirstDay + cdr.Day(i+1))
		// A folder stands where a file must go. The last time, the database refuses the checkpoint.
		path, admin := l.Path("objects/log/"+blocked), l.Connect(t)
		if blocked == "" {
			Must(admin.Exec(t.Context(), "REVOKE INSERT ON cdr.checkpoints FROM cdr_anchorer"))(t)
		} else {
			NoError(t, os.MkdirAll(filepath.Join(path, "in the way"), 0o700))
		}
		if _, err := l.NewAnchorer().AnchorDue(t.Context()); err == nil {
			t.Fatalf("%q was not in the way", blocked)
		}
		l.MustVerify()
		if Must(admin.Exec(t.Context(), "GRANT INSERT ON cdr.checkpoints TO cdr_anchorer"))(t); blocked != "" {
			NoError(t, os.RemoveAll(path))
		}
		Must(l.NewAnchorer().AnchorDue(t.Context()))(t)
		if report, faults := l.Audit(l.Path("objects"), audit.Auditor{}); !report.Anchored || report.LogEntries != int64(4+2*i) {
			t.Errorf("after %q: %+v %s", blocked, report, faults)
		}
	}
}

func TestOneThatLostItsLockDoesNotWindTheLogBack(t *testing.T) {
	l := twoChains(t)
	log := Must(anchor.Describe(t.Context(), l.Store, l.Verifier.Keys, "cdr.example/log"))(t)
	witness, slow, twin := witnesstest.Start(t, log.VerifierKey, log.Origin), l.NewAnchorer(), l.NewAnchorer()
	asked, answer, ended := make(chan struct{}), make(chan struct{}), make(chan error)
	delay := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		asked <- struct{}{}
		<-answer
		r.SetURL(Must(url.Parse(witness.URL))(t))
	}})
	defer delay.Close()
	slow.Origin = log.Origin
	NoError(t, slow.Outside.SetWitnesses(delay.URL+" "+witness.Vkey))
	l.Seal(FirstDay)
	go func() {
		_, err := slow.AnchorDue(t.Context())
		ended <- err
	}()

	// While it waits for its witness, the database drops the connection that has its lock.
	<-asked
	l.Tamper(t, `SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_database d ON d.oid = database WHERE locktype = 'advisory' AND datname = current_database()`)
	l.Seal(FirstDay + 1)
	_, overtaking := twin.AnchorDue(t.Context())
	if close(answer); <-ended == nil || overtaking != nil {
		t.Fatalf("want only the slow one to fail; its twin: %v", overtaking)
	}
	Must(twin.AnchorDue(t.Context()))(t)
	l.MustVerify()
}

func TestOutsidersDelayOnlyTheirOwnSignatures(t *testing.T) {
	l := twoChains(t)
	log := Must(anchor.Describe(t.Context(), l.Store, l.Verifier.Keys, "cdr.example/log"))(t)
	up, down, authority := witnesstest.Start(t, log.VerifierKey, log.Origin), witnesstest.Start(t, log.VerifierKey, log.Origin), tsatest.Start(t)
	anchorer := l.NewAnchorer()
	anchorer.Origin, anchorer.Outside = log.Origin, anchor.Outside{TimeStampURL: authority.URL, TimeStampRoots: x509.NewCertPool()}
	anchorer.Outside.TimeStampRoots.AppendCertsFromPEM(authority.RootPEM)
	NoError(t, anchorer.Outside.SetWitnesses(fmt.Sprintln(down.URL, down.Vkey+",", up.URL, up.Vkey)))
	NoError(t, os.WriteFile(l.Path("keys/both.vkey"), fmt.Appendln(nil, up.Vkey, down.Vkey), 0o600))
	NoError(t, os.WriteFile(l.Path("keys/root.tsa.pem"), authority.RootPEM, 0o600))
	l.Seal(FirstDay)
	Must(anchorer.AnchorDue(t.Context()))(t)

	vouchers := func() (notes string) {
		for _, evidence := range []string{l.Path("objects/log"), l.File("proof.json", string(Must(json.Marshal(l.Prove(l.Latest(0).ID, 0)))(t)))} {
			report, faults := l.Audit(evidence, audit.Auditor{})
			notes += fmt.Sprint(strings.Count(fmt.Sprint(report.Notes), "first 4 entries by"), faults, " ")
		}
		return notes
	}
	down.Stop()
	authority.Stop()
	l.Seal(FirstDay + 1)
	if anchored, err := anchorer.AnchorDue(t.Context()); anchored != 2 || !errors.Is(err, fault.ErrOutside) || vouchers() != "1 1 " {
		t.Errorf("%d days, %v, vouched for by %s", anchored, err, vouchers())
	}
	down.Resume()
	authority.Resume()
	if Must(anchorer.AnchorDue(t.Context()))(t); vouchers() != "3 3 " {
		t.Errorf("vouched for by %s", vouchers())
	}
	l.MustVerify()

	forged := l.Prove(l.Latest(0).ID, 0)
	forged.Log.TimeStamp = Must(l.Checkpoint(t.Context(), 2))(t).TimeStamp
	forged.Log.Checkpoint = string(Must(l.Checkpoint(t.Context(), 4))(t).Note) + string(Must(l.Checkpoint(t.Context(), 2))(t).Cosignatures[0])
	if report, faults := l.Audit(l.File("proof.json", string(Must(json.Marshal(forged))(t))), audit.Auditor{}); report.Faults != 2 {
		t.Errorf("with another checkpoint's cosignature and time stamp: %s", faults)
	}
	anchorer.Origin = "another"
	_, err := anchorer.AnchorDue(t.Context())
	Says(t, err, "cannot change")
}
