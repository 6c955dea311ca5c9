// Command cdr-api serves the ledger over HTTP: queries, adjustments, jobs, replays and billing.
package main

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/adjust"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
)

func main() { function.Main(catalog.API, setup) }

// ledger is what the operations work on. Its intake and adjuster need Transit, and
// are made at their first use, so that the other operations work while Transit is down.
type ledger struct {
	*function.Runtime
	config     *config.Config
	objects    *objects.Store
	archive    *objects.Locked
	publicKeys keys.Folder
	rates      rating.Cache
	intake     settings.Lazy[*intake.Intake]
	adjuster   settings.Lazy[*adjust.Adjuster]
}

func setup(ctx context.Context, r *function.Runtime) function.Work {
	l := &ledger{
		Runtime:    r,
		config:     r.Env.Config(),
		objects:    r.Env.Objects(ctx),
		archive:    r.UseArchive(ctx),
		publicKeys: r.Env.KeysFolder(),
	}
	transit := r.Env.Transit()
	l.intake = function.Stage(r, l.config, transit, intake.New)
	l.adjuster = function.Stage(r, l.config, transit, adjust.New)
	tokens := r.Env.Tokens(ctx)
	if tokens.Keys == nil {
		r.Go(func(context.Context, context.Context) {
			r.Log.Warn("every request will be refused; set " + string(settings.JWKSURL))
		})
	}
	perSecond := r.Env.Int(settings.APIRate, 200, 1, 1_000_000)
	r.API = newServer(l, tokens, perSecond)
	return nil
}

// handlers has each operationId of openapi.yaml.
var handlers = map[string]handler{
	"listRecords":       listRecords,
	"searchRecords":     searchRecords,
	"getRecord":         getRecord,
	"getMessage":        getMessage,
	"listRollups":       listRollups,
	"getStatus":         getStatus,
	"getReconciliation": getReconciliation,
	"listAuditEntries":  listAuditEntries,
	"getProof":          getProof,
	"getCheckpoint":     getCheckpoint,

	"listAdjustments":  listAdjustments,
	"getAdjustment":    getAdjustment,
	"createAdjustment": createAdjustment,
	"previewRerate":    previewRerate,
	"createRerate":     createRerate,
	"listJobs":         listJobs,
	"getJob":           getJob,
	"approveJob":       approveJob,
	"cancelJob":        cancelJob,

	"listExports":      listExports,
	"getExport":        getExport,
	"downloadExport":   downloadExport,
	"getManifest":      getManifest,
	"getSignature":     getSignature,
	"listUnexportable": listUnexportable,
	"createAnswer":     createAnswer,
	"listSchemas":      listSchemas,
	"proposeSchema":    proposeSchema,

	"listParked":         listParked,
	"getParked":          getParked,
	"resubmitParked":     resubmitParked,
	"writeOffParked":     writeOffParked,
	"listUnanswered":     listUnanswered,
	"expireUnanswered":   expireUnanswered,
	"writeOffUnanswered": writeOffUnanswered,
	"replayExport":       replayExport,
	"replayStream":       replayStream,
	"verifyRange":        verifyRange,

	"listPricing":     listPricing,
	"loadPricing":     loadPricing,
	"endPricing":      endPricing,
	"getQuote":        getQuote,
	"listBalances":    listBalances,
	"listMovements":   listMovements,
	"createTopUp":     createTopUp,
	"getUsage":        getUsage,
	"getMargins":      getMargins,
	"listCharges":     listCharges,
	"listInvoices":    listInvoices,
	"getInvoice":      getInvoice,
	"downloadInvoice": downloadInvoice,
	"voidInvoice":     voidInvoice,
	"reissueInvoice":  reissueInvoice,
}
