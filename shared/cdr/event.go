package cdr

// EventType is the type of a CloudEvent, and its NATS subject.
type EventType string

// The input: a delivery receipt, and a part of a message that was handed to its operator.
const (
	EventReceipt    EventType = "sms.dlr.inbound"
	EventSubmission EventType = "sms.message.submitted"
)

// EventPricingReady is how another service says that it has loaded tariffs.
const EventPricingReady EventType = "billing.pricing.snapshot.ready"

// The events that the system publishes. Each has a JSON Schema in docs/events.
const (
	EventGenerated       EventType = "cdr.generated.v1"
	EventBucketSealed    EventType = "cdr.bucket.sealed.v1"
	EventExportEncoded   EventType = "cdr.export.encoded.v1"
	EventExportSigned    EventType = "cdr.export.signed.v1"
	EventExported        EventType = "cdr.exported.v1"
	EventExportAcked     EventType = "cdr.export.acked.v1"
	EventExportRejected  EventType = "cdr.export.rejected.v1"
	EventExportRequested EventType = "cdr.export.requested.v1"
	EventAdjusted        EventType = "cdr.adjustment.created.v1"
	EventBatchAdjusted   EventType = "cdr.adjustment.batch.issued.v1"
	EventRepriced        EventType = "cdr.record.repriced.v1"
	EventJobStarted      EventType = "cdr.job.started.v1"
	EventPricingChanged  EventType = "cdr.pricing.changed.v1"
	EventArchived        EventType = "cdr.archive.completed.v1"
	EventAudit           EventType = "cdr.audit.v1"
	EventWorkPaused      EventType = "cdr.work.paused.v1"
)

// The events of billing.
const (
	EventInvoiced       EventType = "billing.invoice.generated.v1"
	EventInvoiceVoided  EventType = "billing.invoice.voided.v1"
	EventInvoiceDrafted EventType = "billing.invoice.drafted.v1"
	EventBalanceLow     EventType = "billing.account.low.v1"
	EventSuspended      EventType = "billing.account.suspended.v1"
	EventResumed        EventType = "billing.account.resumed.v1"
)

// The events of each receipt, which are published only if the configuration asks for them.
const (
	EventCorrelated EventType = "dlr.correlated.v1"
	EventOrphaned   EventType = "dlr.orphaned.v1"
	EventDuplicate  EventType = "dlr.duplicate.v1"
	EventBilling    EventType = "billing.events"
)
