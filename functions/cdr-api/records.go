package main

import (
	"cmp"
	"context"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/unanswered"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/reconcile"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (c *call) recordFilter() store.RecordFilter {
	f := store.RecordFilter{
		Filter:     c.operatorAndDays(),
		Tenant:     c.tenant(),
		FinalState: oneOf(c, "finalState", cdr.FinalStates()...),
	}
	c.read("accountId", ownid.Into(&f.Account))
	c.read("jobId", &f.Job)
	return f
}

func (c *call) recordPage(ctx context.Context, filter store.RecordFilter) (reply, error) {
	keyOf := func(v store.Version) store.Place { return store.Place{Operator: v.Operator, Position: v.Position} }
	return paged(c, keyOf, func(after store.Place, limit int) ([]store.Version, error) {
		filter.After, filter.Limit = after, limit
		return c.DB.Records(ctx, filter)
	})
}

func listRecords(ctx context.Context, c *call) (reply, error) {
	return c.recordPage(ctx, c.recordFilter())
}

// searchRecords takes the number in the body, since proxies log URLs.
func searchRecords(ctx context.Context, c *call) (reply, error) {
	filter := c.recordFilter()
	body := decode[struct {
		grounds
		Number string `json:"msisdn"`
	}](c)
	by := c.action(body.grounds)
	taker, err := openStage(ctx, c, c.intake)
	if err != nil {
		return reply{}, err
	}
	filter.Number, err = taker.Search(ctx, body.Number, filter.Tenant, by)
	if err != nil {
		return reply{}, err
	}
	return c.recordPage(ctx, filter)
}

// openStage returns the intake or the adjuster. If the request has a mistake it returns that, and does not wait for Transit.
func openStage[Stage any](ctx context.Context, c *call, open func(context.Context) (Stage, error)) (stage Stage, err error) {
	if c.err != nil {
		return stage, c.err
	}
	return open(ctx)
}

func (c *call) record(ctx context.Context) (store.Version, error) {
	var id cdr.RecordID
	c.read("cdrId", &id)
	if c.err != nil {
		return store.Version{}, c.err
	}
	return c.DB.Record(ctx, id, c.caller.Tenant)
}

func getRecord(ctx context.Context, c *call) (reply, error) { return ok(c.record(ctx)) }

func getMessage(ctx context.Context, c *call) (_ reply, err error) {
	filter := store.RecordFilter{Tenant: c.caller.Tenant, Limit: maxLimit}
	c.read("messageId", ownid.Into(&filter.Message))
	var versions []store.Version
	if !filter.Message.IsZero() { // a filter without a message would match every record
		versions, err = c.DB.Records(ctx, filter)
	}
	if err := cmp.Or(c.err, err); err != nil {
		return reply{}, err
	}
	if len(versions) == 0 {
		return reply{}, fault.NotFound.Errorf("no record of message %s", filter.Message)
	}
	// The versions come chain by chain, and a message that went by several operators is in several chains.
	slices.SortStableFunc(versions, inOrderMade)
	return whole(versions, nil)
}

// inOrderMade orders the versions of one message by their depth. An original that
// follows a void has the same depth as that void, so at equal depths the adjustment comes first.
func inOrderMade(a, b store.Version) int {
	switch {
	case a.Depth != b.Depth || a.IsAdjustment() == b.IsAdjustment():
		return cmp.Compare(a.Depth, b.Depth)
	case a.IsAdjustment():
		return -1
	}
	return 1
}

func listRollups(ctx context.Context, c *call) (reply, error) {
	filter := c.operatorAndDays()
	keyOf := func(r cdr.Rollup) store.Place {
		return store.Place{Operator: r.Operator, Position: cdr.Position{Hour: r.Hour}}
	}
	return paged(c, keyOf, func(after store.Place, limit int) ([]cdr.Rollup, error) {
		return c.DB.RollupPage(ctx, filter, after, limit)
	})
}

func getStatus(ctx context.Context, c *call) (reply, error) {
	return whole(unanswered.Statuses(ctx, c.DB))
}

func getReconciliation(ctx context.Context, c *call) (reply, error) {
	var day cdr.Day
	c.read("settlementDay", &day)
	if c.err != nil {
		return reply{}, c.err
	}
	reconciler := reconcile.Reconciler{DB: c.DB, Objects: c.objects}
	return whole(reconciler.Day(ctx, day))
}

func listAuditEntries(ctx context.Context, c *call) (reply, error) {
	keyOf := func(e store.AuditEntry) cdr.EventID { return e.ID }
	return paged(c, keyOf, func(after cdr.EventID, limit int) ([]store.AuditEntry, error) {
		return c.DB.AuditPage(ctx, c.text("entryType"), after, limit)
	})
}
