// Package ledgertest sets up a whole ledger on real servers. Unless tests are -short, each
// stage runs with only its own database role, so every test also tries the grants.
package ledgertest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/local/sftpdrop"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/storetest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/adjust"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/deliver"
	"github.com/ghasi-sms/cdr-mediation/shared/export"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/receiver"
	"github.com/ghasi-sms/cdr-mediation/shared/reconcile"
	"github.com/ghasi-sms/cdr-mediation/shared/seal"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/verify"
)

// Start is the first hour of every test ledger: 14:30 in Kabul, nine hours before its first day ends.
var Start = time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)

// The first hour and the first settlement day.
var (
	Genesis  = cdr.InstantOf(Start).Hour()
	FirstDay = cdr.DayOf(Start)
)

// At returns a time so many minutes after [Start].
func At(minutes int) time.Time { return Start.Add(time.Duration(minutes) * time.Minute) }

// Ledger is a started ledger with the tariffs of package traffic, and its stages.
type Ledger struct {
	storetest.Database
	Config *config.Config
	Folder string // holds keys/, objects/, archive/ and regulator/

	Intake   *intake.Intake
	Sealer   seal.Sealer
	Encoder  export.Encoder
	Signer   export.Signer
	Courier  deliver.Courier
	Verifier verify.Verifier
	Receiver receiver.Receiver
	Adjuster *adjust.Adjuster
	Rerater  adjust.Rerater
	// API has the role of cdr-api.
	API *store.Store

	t testing.TB
	// sharesStore has all stages use one store: connections are most of a test's cost.
	sharesStore bool
}

// Must is [expect.Must], under the name that a dot import gives.
func Must[T any](value T, err error) func(expect.Test) T { return expect.Must(value, err) }

// NoError is [expect.NoError], under the name that a dot import gives.
func NoError(t expect.Test, errs ...error) {
	t.Helper()
	expect.NoError(t, errs...)
}

// New returns a ledger that lasts as long as the test. If any operators are given, only
// they have chains: each stage opens connections for each chain, and those are most of a test's cost.
func New(t testing.TB, operators ...cdr.OperatorID) *Ledger { return NewAt(t, Genesis, operators...) }

// NewAt is [New] with another genesis.
func NewAt(t testing.TB, genesis cdr.Hour, operators ...cdr.OperatorID) *Ledger {
	t.Helper()
	l := &Ledger{Database: storetest.NewDatabase(t), Config: config.Default(), Folder: t.TempDir(), t: t}
	folder := keys.Folder(l.Path("keys"))
	expect.NoError(t, folder.Generate())
	if operators != nil {
		unwanted := func(o config.Operator) bool { return !slices.Contains(operators, o.ID) }
		l.Config.Operators = slices.DeleteFunc(l.Config.Operators, unwanted)
	}
	expect.NoError(t, l.StartChains(t.Context(), store.Ledger{Genesis: genesis, Zone: l.Config.Zone}, l.Config.OperatorIDs()))
	l.Price(traffic.Tariffs, traffic.Accounts)

	stored := Must(objects.InFolder(l.Path("objects")))(t)
	locked := Must(objects.LockedInFolder(l.Path("archive")))(t)
	drop := l.Path("regulator")
	server := Must(sftpdrop.Start(drop))(t)
	t.Cleanup(func() { expect.NoError(t, server.Close()) })
	l.Encoder = export.Encoder{Config: l.Config, Transit: Must(folder.Transit())(t), Objects: stored}
	l.Sealer = seal.Sealer{Signer: Must(folder.Signer(keys.RollupSigner))(t)}
	l.Signer = export.Signer{Key: Must(folder.Signer(keys.ExportSigner))(t), Objects: stored}
	l.Courier = deliver.Courier{Objects: stored, SFTP: server.Config()}
	l.Verifier = verify.Verifier{Keys: folder, Objects: stored, Archive: locked, Delivered: os.DirFS(drop)}
	l.Receiver = receiver.Receiver{Folder: drop, Keys: folder}
	l.Rerater = adjust.Rerater{Unapproved: l.Config.Limits.UnapprovedRerates}
	l.sharesStore = testing.Short()
	l.connectStages()
	return l
}

// KeepRolesApart gives each stage its own role even in a short test, so that a privilege can be taken from it.
func (l *Ledger) KeepRolesApart() {
	if l.sharesStore {
		l.sharesStore = false
		l.connectStages()
	}
}

func (l *Ledger) connectStages() {
	l.t.Helper()
	l.Encoder.DB = l.stage("cdr_exporter")
	l.Sealer.DB = l.stage("cdr_sealer")
	l.Signer.DB = l.stage("cdr_signer")
	l.Courier.DB = l.stage("cdr_courier")
	l.Verifier.DB = l.stage("cdr_reader")
	l.Rerater.DB = l.stage("cdr_adjuster")
	l.API = l.stage("cdr_api")
	l.Intake = l.NewIntake()
	l.Adjuster = Must(adjust.New(l.t.Context(), l.API, l.Config, l.Encoder.Transit))(l.t)
	l.UseArchive(l.Verifier.Archive)
}

// stage returns the store for a stage that has this database role.
func (l *Ledger) stage(role string) *store.Store {
	if l.sharesStore {
		return l.Store
	}
	return l.As(l.t, role)
}

// NewIntake returns an intake that shares only the database and keys, as another process would.
func (l *Ledger) NewIntake() *intake.Intake {
	l.t.Helper()
	return Must(intake.New(l.t.Context(), l.stage("cdr_intake"), l.Config, l.Encoder.Transit))(l.t)
}

// File writes a temporary file and returns its path.
func (l *Ledger) File(name, content string) string {
	path := filepath.Join(l.t.TempDir(), name)
	expect.NoError(l.t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Price loads a tariff and an account file, as corrections.
func (l *Ledger) Price(tariffs, accounts string) {
	l.t.Helper()
	cfg := *l.Config
	cfg.Operators = slices.Concat(cfg.Operators, config.Default().Operators) // the tariffs of package traffic name them all
	files := rating.Files{Tariffs: l.File("tariffs.csv", tariffs), Accounts: l.File("accounts.csv", accounts)}
	pricing := Must(rating.Read(files, &cfg))(l.t)
	Must(pricing.Load(l.t.Context(), l.Store, true, Finance))(l.t)
}

// Inputs numbers receipts or raw lines as the lines of a file called "test".
func Inputs(lines ...any) []intake.Input {
	inputs := make([]intake.Input, len(lines))
	for i, line := range lines {
		inputs[i] = intake.Input{Source: "test", Line: int64(i + 1), Text: fmt.Append(nil, line)}
	}
	return inputs
}

// Take takes receipts or raw lines as one batch, in the order given.
func (l *Ledger) Take(lines ...any) intake.Summary {
	l.t.Helper()
	return Must(l.Intake.Take(l.t.Context(), Inputs(lines...)))(l.t)
}

// TakeFile takes a file of receipts, and any of submissions, as the command line does.
func (l *Ledger) TakeFile(path string, submissions ...string) intake.Summary {
	l.t.Helper()
	quiet := func(int64, int64) {} // shows no progress
	spool := intake.NewSpool(l.Config, l.t.TempDir())
	defer spool.Close()
	for _, path := range submissions {
		expect.NoError(l.t, spool.ReadSubmissions(l.t.Context(), path, quiet))
	}
	expect.NoError(l.t, spool.ReadReceipts(l.t.Context(), path, quiet))
	return Must(l.Intake.TakeSpool(l.t.Context(), spool, quiet))(l.t)
}

// Seal seals through the end of a day.
func (l *Ledger) Seal(day cdr.Day) {
	l.t.Helper()
	lastHour := l.Config.Zone.FirstHour(day+1) - 1
	Must(l.Sealer.Through(l.t.Context(), lastHour))(l.t)
}

// Settle seals, exports, signs and delivers through the end of a day.
func (l *Ledger) Settle(day cdr.Day) {
	l.t.Helper()
	l.Seal(day)
	Must(l.Encoder.Through(l.t.Context(), day))(l.t)
	Must(l.Signer.SignAll(l.t.Context()))(l.t)
	Must(l.Courier.DeliverAll(l.t.Context()))(l.t)
}

// Records returns every record.
func (l *Ledger) Records() []store.Version {
	l.t.Helper()
	return Must(l.Store.Records(l.t.Context(), store.RecordFilter{}))(l.t)
}

// Files returns an operator's TAP files.
func (l *Ledger) Files(operator cdr.OperatorID) []store.File { return l.FilesOf(operator, cdr.TAP312) }

// FilesOf returns an operator's files of one type, in the order of making.
func (l *Ledger) FilesOf(operator cdr.OperatorID, kind cdr.ExportType) []store.File {
	l.t.Helper()
	filter := store.FileFilter{Filter: store.Filter{Operator: operator}, Type: kind}
	return Must(l.FilePage(l.t.Context(), filter, cdr.ExportID{}, 10_000))(l.t)
}

// Delivered returns the regulator's copy of a file.
func (l *Ledger) Delivered(name string) []byte {
	l.t.Helper()
	return Must(os.ReadFile(filepath.Join(l.Receiver.Folder, name)))(l.t)
}

// Answer has the regulator answer the files that it has got, and collects the answers.
func (l *Ledger) Answer() deliver.Answered {
	l.t.Helper()
	expect.NoError(l.t, l.Receiver.AnswerAll(l.t.Context(), func(cdr.Answer) error { return nil }))
	return Must(l.Courier.Collect(l.t.Context()))(l.t)
}

// Finance is a person who asks for changes, with a ticket and a reason. Lead is another, who can approve them.
var (
	Finance = store.Action{Actor: "finance", Ticket: "FIN-1", Reason: "as agreed"}
	Lead    = store.Action{Actor: "lead"}
)

// Adjust issues an adjustment that needs no approval.
func (l *Ledger) Adjust(request store.AdjustmentRequest) store.Version {
	l.t.Helper()
	version, _, err := l.Adjuster.Issue(l.t.Context(), request, Finance)
	expect.NoError(l.t, err)
	return *version
}

// Latest returns the newest version of the nth message of package traffic.
func (l *Ledger) Latest(n int) store.Version {
	l.t.Helper()
	var filter store.RecordFilter
	expect.NoError(l.t, filter.Message.UnmarshalText([]byte(traffic.ID("message", n))))
	versions := Must(l.Store.Records(l.t.Context(), filter))(l.t)
	return versions[len(versions)-1]
}

// Parked returns the open entries of the given outcome.
func (l *Ledger) Parked(outcome cdr.Outcome) (parked []store.Parked) {
	expect.NoError(l.t, l.EachParked(l.t.Context(), store.ParkedFilter{Outcome: outcome}, appendTo(&parked)))
	return parked
}

// Breaks verifies the ledger and returns what it found.
func (l *Ledger) Breaks() (breaks []chain.Break) {
	l.t.Helper()
	Must(l.Verifier.Verify(l.t.Context(), appendTo(&breaks)))(l.t)
	return breaks
}

// MustVerify fails the test if the ledger has a break.
func (l *Ledger) MustVerify() {
	l.t.Helper()
	for _, b := range l.Breaks() {
		l.t.Error(b)
	}
}

// MustBeSound is [Ledger.MustVerify], and also fails the test if the first days do not add up.
func (l *Ledger) MustBeSound() {
	l.t.Helper()
	l.MustVerify()
	if differences := l.Differences(); differences != nil {
		l.t.Error(differences)
	}
}

// Differences reconciles the first days, and returns what does not add up.
func (l *Ledger) Differences() (differences []string) {
	for day := FirstDay - 1; day < FirstDay+10; day++ {
		for _, reconciled := range l.Reconcile(day) {
			differences = append(differences, reconciled.Differences...)
		}
	}
	return differences
}

// Reconcile reconciles one day.
func (l *Ledger) Reconcile(day cdr.Day) []reconcile.Account {
	l.t.Helper()
	reconciler := reconcile.Reconciler{DB: l.Verifier.DB, Objects: l.Verifier.Objects}
	return Must(reconciler.Day(l.t.Context(), day))(l.t)
}

func appendTo[T any](all *[]T) func(T) error {
	return func(item T) error {
		*all = append(*all, item)
		return nil
	}
}
