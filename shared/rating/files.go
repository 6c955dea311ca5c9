package rating

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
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
	// ownIDs are those of the accounts and tenants that the file gives as text. One may be there twice.
	ownIDs []ownidstore.Entry
}

// costKey is what two costs may not share on one date. It has no currency: a
// message has one cost, whatever its account is billed in.
type costKey struct {
	operator  cdr.OperatorID
	direction cdr.Direction
}

func keyOfCost(c cdr.Cost) costKey { return costKey{c.Operator, c.Direction} }

func keyOfRate(r cdr.ExchangeRate) cdr.CurrencyPair { return r.CurrencyPair }

// Read parses and checks the files without a database. Its error lists what is
// wrong with all of them, a line each.
func Read(files Files, cfg *config.Config) (*Update, error) { return read(files, textfile.Open, cfg) }

// Parse is [Read] for the content of one file.
func (t Table) Parse(content []byte, cfg *config.Config) (*Update, error) {
	named := map[Table]string{t: string(t)}
	update, err := read(Files{named[Tariffs], named[Accounts], named[Costs], named[Rates]},
		func(string) (*textfile.File, error) { return textfile.Of(content) }, cfg)
	return update, fault.Invalid.Mark(err)
}

type opener func(path string) (*textfile.File, error)

func read(files Files, open opener, cfg *config.Config) (*Update, error) {
	u := &Update{}
	u.tariffs.key, u.tariffs.clash = keyOfTariff, overlapOf("tier, operator, direction and currency")
	u.accounts.key, u.accounts.clash = func(a cdr.Account) cdr.AccountID { return a.ID }, accountClash
	u.costs.key, u.costs.clash = keyOfCost, overlapOf("operator and direction")
	u.rates.key, u.rates.clash = keyOfRate, overlapOf("currencies")
	u.tariffs.maxInForce, u.accounts.maxInForce, u.costs.maxInForce, u.rates.maxInForce = 100_000, 600_000, 100_000, 200_000

	cells := rowReader{operatorIn(cfg), table.DateOrder(cfg.Files.DateOrder).Date}
	saved := func(format table.Format) table.Format {
		format.CodePage = cfg.Files.Encoding.Encoding
		return format
	}
	var accounts accountReader
	err := errors.Join(
		u.tariffs.read(open, files.Tariffs, saved(tariffFormat), cells.tariff),
		u.accounts.read(open, files.Accounts, saved(accountFormat), accounts.account),
		u.costs.read(open, files.Costs, saved(costFormat), cells.cost),
		u.rates.read(open, files.Rates, saved(rateFormat), cells.rate),
	)
	if err != nil {
		return nil, err
	}
	u.ownIDs = accounts.ownIDs
	return u, nil
}

func overlapOf(key string) clash {
	return func(other string, period cdr.Period) (string, string) {
		end := "on"
		if period.To != cdr.NoEnd {
			end = "to " + period.To.String()
		}
		return "effectiveFrom", fmt.Sprintf("the dates overlap those of %s for the same %s (from %s %s)", other, key, period.From, end)
	}
}

func accountClash(other string, _ cdr.Period) (column, reason string) {
	return "accountId", other + " gives this account another tenant, tier, currency, name or threshold"
}

var effectiveTo = table.Column{Name: "effectiveTo", Optional: true, Lookalikes: []string{
	"to", "until", "end", "endDate", "toDate", "dateTo", "validTo", "validUntil", "validThrough",
	"effectiveUntil", "effectiveTill", "effectiveThrough", "effectiveEnd", "expires", "expiry", "expiryDate", "expirationDate",
}}

var tariffFormat = table.Format{MaxRows: 20_000, Columns: []table.Column{
	{Name: "accountTier"}, {Name: "operatorId"}, {Name: "direction"}, {Name: "currency"},
	{Name: "pricingModel"}, {Name: "unitPrice"}, {Name: "effectiveFrom"}, effectiveTo,
	{Name: "tapTariffClass", Optional: true, Lookalikes: []string{"tariffClass", "tapClass"}},
	{Name: "setupFee", Optional: true, Lookalikes: []string{"setup", "fee", "setupCharge", "setupCost", "setupPrice", "connectionFee"}},
	{Name: "minimumUnits", Optional: true, Lookalikes: []string{"min", "minimum", "minUnit", "minUnits", "minSegments", "minimumSegments"}},
	{Name: "incrementUnits", Optional: true, Lookalikes: []string{"increment", "increments", "unitIncrement", "billingIncrement"}},
	{Name: "chargeFailed", Optional: true, Lookalikes: []string{"chargeFailures", "chargeOnFailure", "chargeIfFailed", "billFailed"}},
}}

var accountFormat = table.Format{MaxRows: 200_000, Columns: []table.Column{
	{Name: "accountId"}, {Name: "tenantId"}, {Name: "accountTier"}, {Name: "currency"},
	{Name: "name", Optional: true, Lookalikes: []string{"accountName"}},
	{Name: "lowBalance", Optional: true, Lookalikes: []string{"lowBalanceThreshold", "warnBelow"}},
	{Name: "suspendBelow", Optional: true, Lookalikes: []string{"suspendAt", "suspendThreshold"}},
}}

var costFormat = table.Format{MaxRows: 20_000, Columns: []table.Column{
	{Name: "operatorId"}, {Name: "direction"}, {Name: "currency"}, {Name: "costPerSegment"}, {Name: "effectiveFrom"}, effectiveTo,
}}

var rateFormat = table.Format{MaxRows: 100_000, Columns: []table.Column{
	{Name: "fromCurrency"}, {Name: "toCurrency"}, {Name: "rate"}, {Name: "effectiveFrom"}, effectiveTo,
}}

// rowReader reads the rows that have dates.
type rowReader struct {
	parseOperator func(string) (cdr.OperatorID, error)
	parseDate     func(string) (cdr.Day, error)
}

func (r rowReader) tariff(row *table.Row) (cdr.Tariff, cdr.Period) {
	return cdr.Tariff{
		Tier:      table.Cell(row, "accountTier", parseTariffTier),
		Route:     r.route(row),
		Model:     table.Cell(row, "pricingModel", parseModel),
		UnitPrice: table.Cell(row, "unitPrice", priceIn(row)),
		SetupFee:  table.Optional(row, "setupFee", priceIn(row), 0),
		// Every message has a unit, so minimums of 0 and 1 are the same tariff.
		MinimumUnits:   max(1, table.Optional(row, "minimumUnits", unitsIn(row, 0), 1)),
		IncrementUnits: table.Optional(row, "incrementUnits", unitsIn(row, 1), 1),
		ChargeFailed:   table.Optional(row, "chargeFailed", table.Bool, true),
		Class:          table.Optional(row, "tapTariffClass", parseClass, ""),
	}, r.period(row)
}

func (r rowReader) cost(row *table.Row) (cdr.Cost, cdr.Period) {
	return cdr.Cost{Route: r.route(row), PerSegment: table.Cell(row, "costPerSegment", priceIn(row))}, r.period(row)
}

func (r rowReader) rate(row *table.Row) (cdr.ExchangeRate, cdr.Period) {
	pair := cdr.CurrencyPair{From: table.Cell(row, "fromCurrency", parseCurrency), To: table.Cell(row, "toCurrency", parseCurrency)}
	if !row.Refused() && pair.From == pair.To {
		row.Refuse("toCurrency", errors.New("the same as fromCurrency; remove the row"))
	}
	return cdr.ExchangeRate{CurrencyPair: pair, Rate: table.Cell(row, "rate", rateIn(row))}, r.period(row)
}

func (r rowReader) route(row *table.Row) cdr.Route {
	return cdr.Route{
		Operator:  table.Cell(row, "operatorId", r.parseOperator),
		Direction: table.Cell(row, "direction", parseDirection),
		Currency:  table.Cell(row, "currency", parseCurrency),
	}
}

// maxNamesSize bounds the names and own ids of one file, which is held whole.
const maxNamesSize = 40 << 20

type accountReader struct {
	namesSize int
	ownIDs    []ownidstore.Entry
}

// hold counts text that stays in memory until the file is loaded.
func (r *accountReader) hold(text string) error {
	r.namesSize += len(text)
	if r.namesSize > maxNamesSize {
		return fmt.Errorf("past the %d MiB that the names and ids of one file may take; split the file", maxNamesSize>>20)
	}
	return nil
}

func (r *accountReader) parseName(text string) (string, error) {
	if err := r.hold(text); err != nil {
		return "", err
	}
	return parseName(text)
}

func (r *accountReader) parseID(text string) ([16]byte, error) {
	id, own, err := ownid.Read(text)
	switch {
	case err != nil:
		return id, err
	case id == [16]byte{}:
		return id, errors.New("the nil UUID, which stands for no id; write a real one")
	case own == "":
		return id, nil
	}
	if err := r.hold(own); err != nil {
		return id, err
	}
	// Without a copy, the text would keep its whole line in memory.
	r.ownIDs = append(r.ownIDs, ownidstore.Entry{ID: id, Text: strings.Clone(own)})
	return id, nil
}

// account gives every account the same period, so that any two rows for one overlap.
func (r *accountReader) account(row *table.Row) (cdr.Account, cdr.Period) {
	return cdr.Account{
		ID:           table.Cell(row, "accountId", r.parseID),
		Tenant:       table.Cell(row, "tenantId", r.parseID),
		Tier:         table.Cell(row, "accountTier", parseAccountTier),
		Currency:     table.Cell(row, "currency", parseCurrency),
		Name:         table.Optional(row, "name", r.parseName, ""),
		LowBalance:   table.Optional(row, "lowBalance", thresholdIn(row), cdr.Threshold{}),
		SuspendBelow: table.Optional(row, "suspendBelow", thresholdIn(row), cdr.Threshold{}),
	}, cdr.Period{}
}

func (r rowReader) period(row *table.Row) cdr.Period {
	period := cdr.Period{
		From: table.Cell(row, "effectiveFrom", r.parseDate),
		To:   table.Optional(row, "effectiveTo", r.parseDate, cdr.NoEnd),
	}
	switch {
	case row.Refused():
	case period.From == cdr.NoEnd:
		row.Refuse("effectiveFrom", fmt.Errorf("%s stands for no end; write the first day", period.From))
	case period.To < period.From:
		row.Refuse("effectiveTo", fmt.Errorf("%s is before effectiveFrom; write the last day, or nothing for no end", period.To))
	}
	return period
}
