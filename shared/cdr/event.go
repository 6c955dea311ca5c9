package cdr

// EventType is the type of a CloudEvent, and its NATS subject.
type EventType string

// EventReceipt is a delivery receipt on its way in.
const EventReceipt EventType = "sms.dlr.inbound"

// The events that the system publishes. Each has a JSON Schema in docs/events.
const (
	EventGenerated     EventType = "cdr.generated.v1"
	EventBucketSealed  EventType = "cdr.bucket.sealed.v1"
	EventExportEncoded EventType = "cdr.export.encoded.v1"
	EventExportSigned  EventType = "cdr.export.signed.v1"
	EventExported      EventType = "cdr.exported.v1"
	EventAudit         EventType = "cdr.audit.v1"
	EventWorkPaused    EventType = "cdr.work.paused.v1"
)
