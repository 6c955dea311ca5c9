package cdr

import "strings"

// ExportType is the format of an exported file.
type ExportType string

// The export types.
const (
	TAP312       ExportType = "TAP_3_12" // a transfer batch or a notification
	RAP15        ExportType = "RAP_1_5"  // returns the events that adjustments replaced
	CSVAncillary ExportType = "CSV_ANCILLARY"
)

// ExportTypes lists every export type.
func ExportTypes() []ExportType { return []ExportType{TAP312, RAP15, CSVAncillary} }

// Export describes a file as it was encoded. With "type" and "signerKeyId",
// its fields are the file's manifest.
type Export struct {
	ID              ExportID        `json:"exportId"`
	Type            ExportType      `json:"exportType"`
	SchemaVariant   SchemaVariant   `json:"schemaVariant"`
	Operator        OperatorID      `json:"operatorId"`
	RecordingEntity RecordingEntity `json:"recordingEntity"`
	Partner         string          `json:"senderRoamingPartner"` // the operator's TADIG code
	Day             Day             `json:"settlementDay"`
	CreatedAt       Instant         `json:"createdAt"`

	FileName string `json:"fileName"`
	// Sequence counts from 1 in the file's series. Unlike the five digits in
	// the name, it does not wrap.
	Sequence       int64 `json:"fileSequenceNumber,string"`
	SHA256         Hash  `json:"fileSha256"`
	PreviousSHA256 Hash  `json:"previousFileSha256,omitzero"`
	Size           int64 `json:"byteSize,string"`

	// Replaces is the rejected file whose records this one sends again.
	Replaces ExportID `json:"replacesExportId,omitzero"`

	Records     int64    `json:"recordsIncluded,string"`
	Quarantined int64    `json:"quarantinedCount,string"`
	Currency    Currency `json:"currency,omitzero"` // absent in a notification
	TotalCharge Sum      `json:"totalCharge"`
	// First and Last bound its records. In a RAP file, those are the ones returned.
	First Position `json:"firstRecord,omitzero"`
	Last  Position `json:"lastRecord,omitzero"`

	// LastHour and ChainHash tie the file to the rollup that ends its day.
	LastHour  Hour `json:"lastBucketHour"`
	ChainHash Hash `json:"chainHash"`
}

// Spans reports whether a record at p, in the given currency, lies within the file's bounds.
func (e *Export) Spans(p Position, currency Currency) bool {
	holdsCurrency := e.Currency == currency || e.Type == CSVAncillary // a CSV file holds every currency
	return holdsCurrency && !p.Before(e.First) && !e.Last.Before(p)
}

// Series names the files that share a sequence counter: those of one kind,
// test or live, from one sender to one recipient.
type Series string

// SeriesOf returns the series of a file: its name up to the five digits.
func SeriesOf(fileName string) Series {
	stem, _, _ := strings.Cut(fileName, ".")
	return Series(stem[:max(0, len(stem)-5)])
}

// DeliveryState is how far a file has come on its way to the regulator.
type DeliveryState string

// The delivery states.
const (
	DeliveryPending   DeliveryState = "PENDING"
	DeliveryUploading DeliveryState = "UPLOADING"
	DeliveredSFTP     DeliveryState = "DELIVERED_SFTP"
	DeliveredAPI      DeliveryState = "DELIVERED_API"
	DeliveryFailed    DeliveryState = "FAILED"
	DeliveryRejected  DeliveryState = "REJECTED" // final
	DeliveryAcked     DeliveryState = "ACKED"    // final
)

// DeliveryStates lists every delivery state.
func DeliveryStates() []DeliveryState {
	return []DeliveryState{
		DeliveryPending, DeliveryUploading, DeliveredSFTP, DeliveredAPI, DeliveryFailed, DeliveryRejected, DeliveryAcked,
	}
}
