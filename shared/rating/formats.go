package rating

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/ownidstore"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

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
	pair := cdr.CurrencyPair{
		From: table.Cell(row, "fromCurrency", parseCurrency),
		To:   table.Cell(row, "toCurrency", parseCurrency),
	}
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

func (r rowReader) period(row *table.Row) cdr.Period {
	period := cdr.Period{
		From: table.Cell(row, "effectiveFrom", r.parseDate),
		To:   table.Optional(row, "effectiveTo", r.parseDate, cdr.NoEnd),
	}
	if row.Refused() {
		return period
	}
	if period.From == cdr.NoEnd {
		row.Refuse("effectiveFrom", fmt.Errorf("%s stands for no end; write the first day", period.From))
	} else if period.To < period.From {
		row.Refuse("effectiveTo", fmt.Errorf("%s is before effectiveFrom; write the last day, or nothing for no end", period.To))
	}
	return period
}

// maxNamesSize bounds the names and own ids of one file, which is held whole.
const maxNamesSize = 40 << 20

// accountReader reads the rows of one file of accounts, and gathers the ids that it gives as text.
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

// account reads one row. Accounts have no dates, so it gives them all the same period: any two rows for one account then overlap.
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
