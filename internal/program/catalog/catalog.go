// Package catalog lists the functions. The runtime and `cdrctl up` work from
// it, and tests hold the deployment files to it.
package catalog

import "github.com/ghasi-sms/cdr-mediation/shared/cdr"

// Function is one program in functions/.
type Function struct {
	Name string
	// Role is the database role that it needs, and no more.
	Role string
	// Schedule is when cron wakes it; empty if never.
	Schedule string
	// Local is set if Schedule is in the settlement zone and not in UTC.
	Local bool
	// WokenBy is the events that wake it, besides its own [cdr.EventWorkPaused].
	WokenBy []cdr.EventType
}

// The functions.
var (
	ProjectDLR = Function{Name: "project-dlr", Role: "cdr_intake"}
	// Five minutes' grace lets receipts in flight reach their own hour.
	SealHour  = Function{Name: "seal-hour", Role: "cdr_sealer", Schedule: "5 * * * *"}
	EncodeTAP = Function{
		Name: "encode-tap", Role: "cdr_exporter", Schedule: "0 2 * * *", Local: true,
		WokenBy: []cdr.EventType{cdr.EventBucketSealed, cdr.EventExportRequested},
	}
	SignExport = Function{
		Name: "sign-export", Role: "cdr_signer", Schedule: "*/10 * * * *", WokenBy: []cdr.EventType{cdr.EventExportEncoded},
	}
	DeliverExport = Function{
		Name: "deliver-export", Role: "cdr_courier", Schedule: "*/10 * * * *",
		WokenBy: []cdr.EventType{cdr.EventExportSigned, cdr.EventExportRequested, cdr.EventExportRejected},
	}
	VerifyChain = Function{Name: "verify-chain", Role: "cdr_verifier", Schedule: "0 4 * * *", Local: true}
	API         = Function{Name: "cdr-api", Role: "cdr_api"}
	RerateCDR   = Function{
		Name: "rerate-cdr", Role: "cdr_adjuster", Schedule: "*/10 * * * *",
		WokenBy: []cdr.EventType{cdr.EventJobStarted, cdr.EventPricingChanged, cdr.EventPricingReady},
	}
	// It runs daily, so that a lost tick does not cost a month. A change of pricing
	// wakes it because a new account may have drafts waiting.
	IssueInvoices = Function{
		Name: "issue-invoices", Role: "cdr_invoicer", Schedule: "0 3 * * *", Local: true,
		WokenBy: []cdr.EventType{cdr.EventInvoiceDrafted, cdr.EventPricingChanged},
	}
	AnchorDaily      = Function{Name: "anchor-daily", Role: "cdr_anchorer", Schedule: "15 0 * * *", Local: true}
	ArchivePartition = Function{Name: "archive-partition", Role: "cdr_archiver", Schedule: "0 6 2 * *"}
)

// All returns every function, in the order of the pipeline.
func All() []Function {
	return []Function{
		ProjectDLR, SealHour, EncodeTAP, SignExport, DeliverExport, VerifyChain,
		API, RerateCDR, IssueInvoices, AnchorDaily, ArchivePartition,
	}
}
