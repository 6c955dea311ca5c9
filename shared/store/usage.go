package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// UsageLine is the usage of one hour, day, operator, tenant or account, or of a combination of
// those, in one currency. A field that the report does not tell usage apart by is zero.
type UsageLine struct {
	Hour     cdr.Hour       `json:"bucketHour,omitzero"`
	Day      cdr.Day        `json:"settlementDay,omitzero"`
	Operator cdr.OperatorID `json:"operatorId,omitzero"`
	cdr.UsageKey
	cdr.Usage
	// ReplacesUncosted is set if an adjustment in this line replaces an earlier line's version that had no cost.
	// Such an adjustment takes one off Uncosted, which may then be zero although a message of this
	// line still has no cost. It is set only if [Report.Costs] is.
	ReplacesUncosted bool `json:"-"`
}

var usageColumns = strings.Fields(`bucket_hour operator_id tenant_id account_id currency
	messages segments adjustments unpriced uncosted loss_making price cost margin`)

func writeUsage(c *copyData, u UsageLine) {
	c.tuple(len(usageColumns))
	c.instant(u.Hour.Start())
	c.text(string(u.Operator))
	c.bytes(u.Tenant[:], true)
	c.bytes(u.Account[:], true)
	c.text(string(u.Currency))
	for _, n := range [...]int64{u.Messages, u.Segments, u.Adjustments, u.Unpriced, u.Uncosted, u.LossMaking} {
		c.bigint(n)
	}
	c.sum(u.Price)
	c.sum(u.Cost)
	c.sum(u.Margin)
}

// EachReplaced visits the versions that the adjustments of one hour replace. A row is valid only during its visit.
//
// Deprecated: internal to the stages; use package seal.
func (s *Store) EachReplaced(ctx context.Context, operator cdr.OperatorID, hour cdr.Hour, visit func(*StoredRow) error) error {
	return s.eachRow(ctx, visit, `
		SELECT o.* FROM cdr.records n,
		LATERAL (SELECT original_hour, original_sequence FROM cdr.adjustment_keys
		         WHERE message_id = n.message_id AND cdr_id = n.cdr_id LIMIT 1) k,
		LATERAL (`+selectRecords+` FROM cdr.records
		         WHERE operator_id = $1 AND bucket_hour = original_hour AND cdr_sequence = original_sequence LIMIT 1) o
		WHERE n.operator_id = $1 AND n.bucket_hour = $2 AND n.adjustment_of IS NOT NULL`,
		pgx.QueryExecModeCacheDescribe, operator, hourColumn(hour))
}

// Dimension is something that a report tells usage apart by.
type Dimension string

// The dimensions.
const (
	ByHour     Dimension = "hour"
	ByDay      Dimension = "day"
	ByTenant   Dimension = "tenant"
	ByAccount  Dimension = "account"
	ByOperator Dimension = "operator"
)

// Dimensions lists every dimension.
func Dimensions() []Dimension { return []Dimension{ByHour, ByDay, ByTenant, ByAccount, ByOperator} }

// Report selects the usage of sealed hours. Currencies are always told apart.
type Report struct {
	Filter
	Owner
	By []Dimension
	// Costs asks for [UsageLine.ReplacesUncosted], which takes a look at each adjustment.
	Costs bool
}

// uncostedReplaced has a line of usage, with no figures, for each adjustment of a version without a cost.
const uncostedReplaced = `
	SELECT bucket_hour, operator_id, coalesce(tenant_id, ` + nilUUID + `), coalesce(account_id, ` + nilUUID + `), currency,
	       0, 0, 0, 0, 0, 0, 0, 0, 0, true FROM billing.uncosted_replaced`

// EachUsage visits the lines of a report, in the order of [Dimensions].
func (s *Store) EachUsage(ctx context.Context, r Report, visit func(UsageLine) error) error {
	for _, by := range r.By {
		if !slices.Contains(Dimensions(), by) {
			return fault.Invalid.Errorf("%.20q is not one of %v", by, Dimensions())
		}
	}
	ledger, err := s.Ledger(ctx)
	if errors.Is(err, ErrNoLedger) {
		return nil
	}
	if err != nil {
		return err
	}
	first, last := r.hours(ledger.Zone)

	// The days' first hours are worked out here, since the server's zone data may differ from ours.
	var dayStarts []hourColumn
	firstDay := ledger.Zone.SettlementDay(max(cdr.Hour(first), ledger.Genesis))
	if slices.Contains(r.By, ByDay) {
		lastDay := ledger.Zone.SettlementDay(min(cdr.Hour(last), now().Hour()))
		for day := firstDay; day <= lastDay; day++ {
			dayStarts = append(dayStarts, hourColumn(ledger.Zone.FirstHour(day)))
		}
	}

	scan := func(row pgx.CollectableRow) (u UsageLine, err error) {
		var nthDay int32
		err = row.Scan((*hourColumn)(&u.Hour), &nthDay, (*idColumn)(&u.Tenant), (*idColumn)(&u.Account), &u.Operator, &u.Currency,
			&u.Messages, &u.Segments, &u.Adjustments, &u.Unpriced, &u.Uncosted, &u.LossMaking,
			textColumn{&u.Price}, textColumn{&u.Cost}, textColumn{&u.Margin}, &u.ReplacesUncosted)
		if err != nil {
			return u, fmt.Errorf("read the usage: %w", err)
		}
		if nthDay > 0 {
			u.Day = firstDay + cdr.Day(nthDay-1)
		}
		return u, nil
	}
	q := r.query(first, last, dayStarts)
	return stream(ctx, s, scan, visit, q.sql, q.planned()...)
}

// query adds up the usage from the first hour to the last. Its second column is the line's day,
// as its place in dayStarts counted from 1. Without dayStarts, that column is 0.
func (r Report) query(first, last hourColumn, dayStarts []hourColumn) *query {
	// A dimension that is not asked for is a constant, and so tells no lines apart.
	ifBy := func(by Dimension, value, otherwise string) string {
		if slices.Contains(r.By, by) {
			return value
		}
		return otherwise
	}
	q := new(query).add(`SELECT `+ifBy(ByHour, `bucket_hour`, `NULL::timestamptz`)+`,`).
		add(`width_bucket(bucket_hour, coalesce(?::timestamptz[], '{}')),`, dayStarts).
		add(ifBy(ByTenant, `tenant_id`, `NULL::uuid`) + `,`).
		add(ifBy(ByAccount, `account_id`, `NULL::uuid`) + `,`).
		add(ifBy(ByOperator, `operator_id`, `''::text`) + `,`).
		add(`currency, sum(messages)::bigint, sum(segments)::bigint, sum(adjustments)::bigint,
			sum(unpriced)::bigint, sum(uncosted)::bigint, sum(loss_making)::bigint,
			sum(price)::text, sum(cost)::text, sum(margin)::text, bool_or(replaces_uncosted)
			FROM (SELECT ` + strings.Join(usageColumns, ", ") + `, false AS replaces_uncosted FROM billing.usage`)
	if r.Costs {
		// The replaced version is outside the line if it is before the report, or in an earlier hour or day of it.
		q.add(`UNION ALL`+uncostedReplaced+` WHERE original_hour < ? OR `+ifBy(ByHour, `original_hour < bucket_hour`, `false`)+`
			OR width_bucket(original_hour, ?::timestamptz[]) < width_bucket(bucket_hour, ?::timestamptz[])`,
			first, dayStarts, dayStarts)
	}
	return q.add(`) parts WHERE bucket_hour BETWEEN ? AND ?`, first, last).
		and(r.Operator != "", `operator_id = ?`, r.Operator).
		and(!r.Tenant.IsZero(), `tenant_id = ?`, idColumn(r.Tenant)).
		and(!r.Account.IsZero(), `account_id = ?`, idColumn(r.Account)).
		add(`GROUP BY 1, 2, 3, 4, 5, 6 ORDER BY 1, 2, 3, 4, 5, 6`)
}

// EachStoredUsage visits an operator's usage from the first hour to the last as it is stored, in no order.
// A line with a value that we cannot have written comes without its currency, so that it equals no true line.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) EachStoredUsage(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour, visit func(UsageLine) error) error {
	return stream(ctx, s, func(row pgx.CollectableRow) (u UsageLine, _ error) {
		f := fields{values: row.RawValues(), names: usageColumns}
		u.Hour = f.hour()
		readText(&f, &u.Operator)
		f.fixed(u.Tenant[:])
		f.fixed(u.Account[:])
		readText(&f, &u.Currency)
		for _, n := range [...]*int64{&u.Messages, &u.Segments, &u.Adjustments, &u.Unpriced, &u.Uncosted, &u.LossMaking} {
			*n = f.bigint()
		}
		u.Price = f.sum()
		u.Cost = f.sum()
		u.Margin = f.sum()
		if f.flaw != "" {
			u.Currency = ""
		}
		return u, nil
	}, visit, `SELECT `+strings.Join(usageColumns, ", ")+` FROM billing.usage
		WHERE operator_id = $1 AND bucket_hour >= $2 AND bucket_hour < $3`,
		inBinary([]any{operator, hourColumn(first), hourColumn(last + 1)})...)
}
