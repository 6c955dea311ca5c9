package cdr

// FinalState is how a message's delivery ended.
type FinalState string

// The final states. All five are billable.
const (
	Delivered   FinalState = "DELIVERED"
	Failed      FinalState = "FAILED"
	Undelivered FinalState = "UNDELIVERED"
	Expired     FinalState = "EXPIRED"
	Rejected    FinalState = "REJECTED"
)

// RawStatDeleted is the carrier's word for a message that failed because it was
// deleted. TAP has a status of its own for that.
const RawStatDeleted = "DELETED"

// Direction says whether the subscriber sent or received a message.
type Direction string

// The directions.
const (
	MobileOriginated Direction = "MO"
	MobileTerminated Direction = "MT"
)

// Encoding is a message's character set on the air.
type Encoding string

// The encodings.
const (
	GSM7      Encoding = "GSM7"
	UCS2      Encoding = "UCS2"
	GSM8Latin Encoding = "GSM8_LATIN"
)

// ChargeType is the kind of traffic that a record is counted as.
type ChargeType string

// The charge types.
const (
	ChargeMO              ChargeType = "MO"
	ChargeMT              ChargeType = "MT"
	ChargeBroadcast       ChargeType = "BROADCAST"
	ChargeInternationalMT ChargeType = "INTERNATIONAL_MT"
	ChargeP2P             ChargeType = "P2P"
	ChargeA2P             ChargeType = "A2P"
)

// BillingIndicator says who pays for a message, if anyone.
type BillingIndicator string

// The billing indicators. A record owes its charge unless it is Free.
const (
	Chargeable       BillingIndicator = "CHARGEABLE"
	Free             BillingIndicator = "FREE"
	ReverseCharged   BillingIndicator = "REVERSE_CHARGED"
	CallingPartyPays BillingIndicator = "CPP"
	MobilePartyPays  BillingIndicator = "MPP"
)

// AdjustmentType is how an adjustment changes the version that it replaces.
type AdjustmentType string

// The adjustment types.
const (
	Correction AdjustmentType = "CORRECTION"
	Void       AdjustmentType = "VOID"
	ReRate     AdjustmentType = "RE_RATE"
)

// VoidReason is why a record should never have been billed.
type VoidReason string

// VoidReasons lists every reason for a void.
func VoidReasons() []VoidReason {
	return []VoidReason{"DUPLICATE_DLR", "FRAUD_REVERSAL", "TEST_TRAFFIC", "BILLED_IN_ERROR", "GOODWILL", "OTHER"}
}

// State is how far a record has come. It is derived from rollups and exports,
// and is neither stored nor hashed.
type State string

// The states, in the order that a record passes them.
const (
	Raw        State = "RAW"
	Aggregated State = "AGGREGATED"
	Exported   State = "EXPORTED"
	Acked      State = "ACKED"
	Adjusted   State = "ADJUSTED" // from any of the others
	Archived   State = "ARCHIVED" // its month lives in the archive
)

// Outcome is what became of a receipt. Each has exactly one.
type Outcome string

// The outcomes.
const (
	Recorded    Outcome = "recorded"
	Duplicate   Outcome = "duplicate"
	NotFinal    Outcome = "notFinal"
	Orphaned    Outcome = "orphaned"
	Quarantined Outcome = "quarantined"
)

// FinalStates lists every final state.
func FinalStates() []FinalState {
	return []FinalState{Delivered, Failed, Undelivered, Expired, Rejected}
}

// Directions lists every direction.
func Directions() []Direction { return []Direction{MobileTerminated, MobileOriginated} }

// Encodings lists every encoding.
func Encodings() []Encoding { return []Encoding{GSM7, UCS2, GSM8Latin} }

// ChargeTypes lists every charge type.
func ChargeTypes() []ChargeType {
	return []ChargeType{ChargeA2P, ChargeP2P, ChargeMO, ChargeMT, ChargeBroadcast, ChargeInternationalMT}
}

// BillingIndicators lists every billing indicator.
func BillingIndicators() []BillingIndicator {
	return []BillingIndicator{Chargeable, Free, ReverseCharged, CallingPartyPays, MobilePartyPays}
}
