package cdr

// ExportType is the format of an exported file.
type ExportType string

// TAP312 is a TAP 3.12 transfer batch or notification.
const TAP312 ExportType = "TAP_3_12"

// Export describes a file as it was encoded. With "type" and "signerKeyId",
// its fields are the file's manifest.
type Export struct {
	ID              ExportID        `json:"exportId"`
	Type            ExportType      `json:"exportType"`
	SchemaVariant   string          `json:"schemaVariant"`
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

	Records     int64    `json:"recordsIncluded,string"`
	Quarantined int64    `json:"quarantinedCount,string"`
	Currency    Currency `json:"currency,omitzero"` // absent in a notification
	TotalCharge Sum      `json:"totalCharge"`
	First       Position `json:"firstRecord,omitzero"`
	Last        Position `json:"lastRecord,omitzero"`

	// LastHour and ChainHash tie the file to the rollup that ends its day.
	LastHour  Hour `json:"lastBucketHour"`
	ChainHash Hash `json:"chainHash"`
}

// Series names the files that share a sequence counter: those of one kind,
// test or live, from one sender to one recipient.
type Series string

// SeriesOf returns the series of a file: its name without the five digits.
func SeriesOf(fileName string) Series { return Series(fileName[:max(0, len(fileName)-5)]) }

// DeliveryState is how far a file has come on its way to the regulator.
type DeliveryState string

// The delivery states.
const (
	DeliveryPending   DeliveryState = "PENDING"
	DeliveryUploading DeliveryState = "UPLOADING"
	DeliveredSFTP     DeliveryState = "DELIVERED_SFTP"
	DeliveredAPI      DeliveryState = "DELIVERED_API"
	DeliveryFailed    DeliveryState = "FAILED"
)
