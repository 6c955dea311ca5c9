package rating

import (
	"errors"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/ownidstore"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// Files holds the paths of tables, such as CSV files. Each is optional; "-" is standard input.
type Files struct{ Tariffs, Accounts, Costs, Rates string }

// Update is the content of files that are valid in themselves.
type Update struct {
	tariffs  sheet[tariffKey, cdr.Tariff]
	accounts sheet[cdr.AccountID, cdr.Account]
	costs    sheet[costKey, cdr.Cost]
	rates    sheet[cdr.CurrencyPair, cdr.ExchangeRate]
	// ownIDs has the ids of accounts and tenants that the file gives as text, and not as UUIDs. It may have repeats.
	ownIDs []ownidstore.Entry
}

// costKey is what two costs may not share on one date. It has no currency: a
// message has one cost, whatever its account is billed in.
type costKey struct {
	operator  cdr.OperatorID
	direction cdr.Direction
}

func keyOfCost(c cdr.Cost) costKey { return costKey{c.Operator, c.Direction} }

func keyOfAccount(a cdr.Account) cdr.AccountID { return a.ID }

func keyOfRate(r cdr.ExchangeRate) cdr.CurrencyPair { return r.CurrencyPair }

// Read parses and checks the files without a database. Its error lists what is
// wrong with all of them, a line each.
func Read(files Files, cfg *config.Config) (*Update, error) { return read(files, textfile.Open, cfg) }

// Parse is [Read] for the content of one file.
func (t Table) Parse(content []byte, cfg *config.Config) (*Update, error) {
	// The table's name stands in for the file's path. The other tables have none, and so are not read.
	paths := map[Table]string{t: string(t)}
	files := Files{Tariffs: paths[Tariffs], Accounts: paths[Accounts], Costs: paths[Costs], Rates: paths[Rates]}
	open := func(string) (*textfile.File, error) { return textfile.Of(content) }
	update, err := read(files, open, cfg)
	return update, fault.Invalid.Mark(err)
}

type opener func(path string) (*textfile.File, error)

func read(files Files, open opener, cfg *config.Config) (*Update, error) {
	u := &Update{
		tariffs: sheet[tariffKey, cdr.Tariff]{
			key: keyOfTariff, clash: overlapOf("tier, operator, direction and currency"), maxInForce: 100_000,
		},
		accounts: sheet[cdr.AccountID, cdr.Account]{
			key: keyOfAccount, clash: accountClash, maxInForce: 600_000,
		},
		costs: sheet[costKey, cdr.Cost]{
			key: keyOfCost, clash: overlapOf("operator and direction"), maxInForce: 100_000,
		},
		rates: sheet[cdr.CurrencyPair, cdr.ExchangeRate]{
			key: keyOfRate, clash: overlapOf("currencies"), maxInForce: 200_000,
		},
	}
	cells := rowReader{parseOperator: operatorIn(cfg), parseDate: table.DateOrder(cfg.Files.DateOrder).Date}
	withCodePage := func(format table.Format) table.Format {
		format.CodePage = cfg.Files.Encoding.Encoding
		return format
	}
	var accounts accountReader
	// Every file is read, whatever is wrong with the others, so that one error lists all the problems.
	err := errors.Join(
		u.tariffs.read(open, files.Tariffs, withCodePage(tariffFormat), cells.tariff),
		u.accounts.read(open, files.Accounts, withCodePage(accountFormat), accounts.account),
		u.costs.read(open, files.Costs, withCodePage(costFormat), cells.cost),
		u.rates.read(open, files.Rates, withCodePage(rateFormat), cells.rate),
	)
	if err != nil {
		return nil, err
	}
	u.ownIDs = accounts.ownIDs
	return u, nil
}

// overlapOf words the clash of two rows whose dates overlap. key names the columns that they have in common.
func overlapOf(key string) clash {
	return func(other string, period cdr.Period) (string, string) {
		end := "on"
		if period.To != cdr.NoEnd {
			end = "to " + period.To.String()
		}
		return "effectiveFrom", fmt.Sprintf("the dates overlap those of %s for the same %s (from %s %s)",
			other, key, period.From, end)
	}
}

func accountClash(other string, _ cdr.Period) (column, reason string) {
	return "accountId", other + " gives this account another tenant, tier, currency, name or threshold"
}
