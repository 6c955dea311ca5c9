package cdr

// Verification is what the regulator made of a file.
type Verification string

// The verification statuses.
const (
	Verified          Verification = "VERIFIED"
	IntegrityMismatch Verification = "INTEGRITY_MISMATCH"
	SchemaRejected    Verification = "SCHEMA_REJECTED"
	Undecided         Verification = "UNKNOWN"
)

// Answer is the regulator's word on a file.
type Answer struct {
	ReceiptID string       `json:"receiptId"`
	FileName  string       `json:"fileName"`
	SHA256    Hash         `json:"fileSha256"` // of the copy that it holds
	Status    Verification `json:"verificationStatus"`
	Detail    string       `json:"detail,omitzero"`
}
