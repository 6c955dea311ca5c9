package main

import (
	"context"
	"net/http"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/shared/adjust"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func listAdjustments(ctx context.Context, c *call) (reply, error) {
	filter := c.recordFilter()
	filter.Adjustments = true
	return c.recordPage(ctx, filter)
}

func getAdjustment(ctx context.Context, c *call) (reply, error) {
	// An adjustmentId is its record's id under another prefix.
	if digits, isAdjustmentID := strings.CutPrefix(c.text("cdrId"), "adj_"); isAdjustmentID {
		c.request.SetPathValue("cdrId", "cdr_"+digits)
	}
	version, err := c.record(ctx)
	if err != nil {
		return reply{}, err
	}
	return ok(adjust.Describe(ctx, c.DB, version))
}

func createAdjustment(ctx context.Context, c *call) (reply, error) {
	body := decode[struct {
		grounds
		store.AdjustmentRequest
	}](c)
	by := c.action(body.grounds)
	adjuster, err := openStage(ctx, c, c.adjuster)
	if err != nil {
		return reply{}, err
	}
	version, job, err := adjuster.Issue(ctx, body.AdjustmentRequest, by)
	if job != nil { // the adjustment waits for a second person's approval
		return withStatus(http.StatusAccepted, job, err)
	}
	return withStatus(http.StatusCreated, version, err)
}

// rerateBody is the body that asks for a re-rate, or for its preview.
type rerateBody struct {
	grounds
	store.ReRate
	// These hide the fields of ReRate that have the same JSON names. As
	// pointers they tell an absent id from an id of zeros, which is refused.
	Tenant   *ownid.ID           `json:"tenantId"`
	Account  *ownid.ID           `json:"accountId"`
	PricedBy *cdr.PricingTableID `json:"pricingTableId"`
	Tariff   *cdr.PricingTableID `json:"newPricingTableId"`
}

func (b rerateBody) request(c *call) store.ReRate {
	r := b.ReRate
	r.Operator = c.operator(r.Operator)
	r.Tenant = cdr.TenantID(optionalID(c, "tenantId", b.Tenant))
	r.Account = cdr.AccountID(optionalID(c, "accountId", b.Account))
	r.PricedBy = optionalID(c, "pricingTableId", b.PricedBy)
	r.Tariff = optionalID(c, "newPricingTableId", b.Tariff)
	return r
}

// optionalID returns the id in a member of the body, or the zero id if the member is absent.
func optionalID[ID interface{ IsZero() bool }](c *call, name string, member *ID) (id ID) {
	if member == nil {
		return id
	}
	id = *member
	if id.IsZero() {
		c.fail(name, ownid.ErrZero)
	}
	return id
}

func (c *call) rerater() adjust.Rerater {
	return adjust.Rerater{DB: c.DB, Unapproved: c.config.Limits.UnapprovedRerates}
}

func previewRerate(ctx context.Context, c *call) (reply, error) {
	request := decode[rerateBody](c).request(c)
	if c.err != nil {
		return reply{}, c.err
	}
	return ok(c.rerater().DryRun(ctx, request))
}

func createRerate(ctx context.Context, c *call) (reply, error) {
	body := decode[rerateBody](c)
	request := body.request(c)
	by := c.action(body.grounds)
	if c.err != nil {
		return reply{}, c.err
	}
	job, err := c.rerater().Start(ctx, request, by)
	return withStatus(http.StatusAccepted, job, err)
}

func listJobs(ctx context.Context, c *call) (reply, error) {
	state := oneOf(c, "jobState", store.JobStates()...)
	keyOf := func(j store.Job) cdr.JobID { return j.ID }
	return paged(c, keyOf, func(after cdr.JobID, limit int) ([]store.Job, error) {
		return c.DB.JobPage(ctx, state, after, limit)
	})
}

func (c *call) jobID() (id cdr.JobID) {
	c.read("job", &id)
	return id
}

func getJob(ctx context.Context, c *call) (reply, error) {
	id := c.jobID()
	if c.err != nil {
		return reply{}, c.err
	}
	return ok(c.DB.Job(ctx, id))
}

func approveJob(ctx context.Context, c *call) (reply, error) {
	id := c.jobID()
	by := c.action(decode[grounds](c))
	adjuster, err := openStage(ctx, c, c.adjuster)
	if err != nil {
		return reply{}, err
	}
	return ok(adjuster.Approve(ctx, id, by))
}

func cancelJob(ctx context.Context, c *call) (reply, error) {
	id := c.jobID()
	by := c.action(decode[grounds](c))
	if c.err != nil {
		return reply{}, c.err
	}
	return ok(c.DB.CancelJob(ctx, id, by))
}
