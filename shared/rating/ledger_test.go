package rating_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/storetest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

const (
	tariffHeader  = "accountTier,operatorId,direction,currency,pricingModel,unitPrice,effectiveFrom,effectiveTo,setupFee,minimumUnits,incrementUnits,chargeFailed,tapTariffClass\n"
	accountHeader = "accountId,tenantId,accountTier,currency,name\n"
	costHeader    = "operatorId,direction,currency,costPerSegment,effectiveFrom,effectiveTo\n"

	// anyTier starts a tariff row, up to its price.
	anyTier = "*,AWCC,MT,AFN,PER_SEGMENT,"
	tenant  = "00000000-0000-4000-8000-0000000000aa"
)

// sheets holds the rows of files, without their headers.
type sheets struct{ tariffs, accounts, costs string }

func (s sheets) save(t testing.TB) rating.Files {
	t.Helper()
	folder := t.TempDir()
	save := func(name, header, rows string) string {
		if rows == "" {
			return ""
		}
		path := filepath.Join(folder, name)
		if err := os.WriteFile(path, []byte(header+rows), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	return rating.Files{
		Tariffs:  save("tariffs.csv", tariffHeader, s.tariffs),
		Accounts: save("accounts.csv", accountHeader, s.accounts),
		Costs:    save("costs.csv", costHeader, s.costs),
	}
}

func (s sheets) read(t testing.TB) *rating.Update {
	t.Helper()
	update, err := rating.Read(s.save(t), config.Default())
	if err != nil {
		t.Fatal(err)
	}
	return update
}

// ledger is a database in which loading and rating each have only their own role.
type ledger struct {
	storetest.Database
	t               testing.TB
	pricing, intake *store.Store
	cache           rating.Cache
}

func newLedger(t testing.TB) *ledger {
	t.Helper()
	db := storetest.NewDatabase(t)
	if err := db.StartChains(t.Context(), store.Ledger{Genesis: 490_000, Zone: config.Default().Zone}, []cdr.OperatorID{"AWCC", "ETS"}); err != nil {
		t.Fatal(err)
	}
	return &ledger{Database: db, t: t, pricing: db.As(t, "cdr_pricing"), intake: db.As(t, "cdr_intake")}
}

func (l *ledger) load(s sheets, correction bool) rating.Loaded {
	l.t.Helper()
	loaded, err := s.read(l.t).Load(l.t.Context(), l.pricing, correction, store.Action{Actor: "finance"})
	if err != nil {
		l.t.Fatal(err)
	}
	return loaded
}

func (l *ledger) wantLoad(s sheets, correction bool, want rating.Loaded) {
	l.t.Helper()
	if got := l.load(s, correction); got != want {
		l.t.Errorf("loaded %+v, want %+v", got, want)
	}
}

func (l *ledger) bookOf(operator cdr.OperatorID) (*rating.Book, error) {
	tx, err := l.intake.BeginAppend(l.t.Context(), operator)
	if err != nil {
		return nil, err
	}
	defer tx.Rollback(l.t.Context())
	return l.cache.Book(l.t.Context(), tx.Pricing())
}

func (l *ledger) book() *rating.Book {
	l.t.Helper()
	book, err := l.bookOf("AWCC")
	if err != nil {
		l.t.Fatal(err)
	}
	return book
}

// wantCharges checks what a one-part message costs on each date. Empty is no tariff.
func (l *ledger) wantCharges(want map[string]string) {
	l.t.Helper()
	book := l.book()
	for date, want := range want {
		got := ""
		if price := book.Price(message(l.t, date+"T12:00:00+04:30")); price.Priced {
			got = strings.TrimRight(strings.TrimRight(price.Charge.String(), "0"), ".")
		}
		if got != want {
			l.t.Errorf("on %s the charge is %q, want %q", date, got, want)
		}
	}
}

func message(t testing.TB, at string) *cdr.Record {
	t.Helper()
	r := &cdr.Record{
		Operator: "AWCC", Direction: cdr.MobileTerminated, ChargeType: cdr.ChargeA2P,
		FinalState: cdr.Delivered, Segments: 1, UTCOffset: 270,
	}
	if err := r.EventTime.UnmarshalText([]byte(at)); err != nil {
		t.Fatal(err)
	}
	return r
}

func account(n int) cdr.AccountID {
	return cdr.AccountID{0: 1, 13: byte(n >> 16), 14: byte(n >> 8), 15: byte(n)}
}

func accountRow(n int, rest string) string {
	return account(n).String() + "," + tenant + "," + rest + "\n"
}
