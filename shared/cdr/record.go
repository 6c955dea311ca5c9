package cdr

// Record is a Charging Data Record: everything that a row's hash covers.
type Record struct {
	ID       RecordID
	Operator OperatorID
	Position
	CreatedAt Instant

	SourceEventID EventID
	MessageID     MessageID
	TenantID      TenantID  // optional
	AccountID     AccountID // optional

	HashTo      Hash
	HashFrom    Hash    // only if the sender is a phone number
	SenderIDRaw Address // only a name or a short code
	// NumbersDigest is the SHA-256 of the encrypted [Parties]. It lets someone
	// who holds no key see that they are unchanged.
	NumbersDigest Hash
	// CostDigest lets someone who may not see the cost check that it is unchanged.
	// It is absent if the cost is not known. See [Row.SetCost].
	CostDigest Hash

	RecordingEntity      RecordingEntity
	ServiceCenterAddress Address
	SMSCID               string // optional
	MessageReference     string // optional
	ErrorCode            string // optional

	FinalState  FinalState
	RawStat     string // RawStatDeleted if that is why the message failed, and otherwise absent
	EventTime   Instant
	UTCOffset   UTCOffset // of the settlement zone at EventTime
	SubmittedAt Instant   // optional

	Segments         int
	Encoding         Encoding
	Direction        Direction
	ChargeType       ChargeType
	BillingIndicator BillingIndicator
	Price

	Adjustment
}

// Position is a record's place in its operator's chain.
type Position struct {
	Hour     Hour  `json:"bucketHour"`
	Sequence int64 `json:"cdrSequence,string"` // from 1 in each hour
}

// Before reports whether p comes earlier in the chain than q.
func (p Position) Before(q Position) bool {
	return p.Hour < q.Hour || p.Hour == q.Hour && p.Sequence < q.Sequence
}

// Price is what rating froze in a record. With no tariff it has only the
// currency that the record would be billed in.
type Price struct {
	Currency       Currency
	Priced         bool
	Charge         Amount
	PricingTableID PricingTableID // optional
	TariffClass    string         // optional
}

// Adjustment is what makes a record the replacement of an earlier one. It is
// zero in an original.
type Adjustment struct {
	AdjustmentOf   RecordID
	AdjustmentType AdjustmentType
	ChargeDelta    Amount // the signed change in the amount owed
	TicketID       string
	VoidReason     VoidReason // of a void
	Reason         string
	IssuedBy       string
	ApprovedBy     string // optional
	JobID          JobID  // optional
}

// IsAdjustment reports whether the record replaces an earlier one.
func (r *Record) IsAdjustment() bool { return !r.AdjustmentOf.IsZero() }

// LocalDate returns the date of the event in the settlement zone.
func (r *Record) LocalDate() Day {
	local := r.EventTime + Instant(r.UTCOffset)*60_000
	return DayOf(local.Time())
}

// Owed returns what is due for the message as this record states it.
func (r *Record) Owed() Amount {
	if r.BillingIndicator == Free {
		return 0
	}
	return r.Charge
}

// Change returns what the record adds to the amount owed.
func (r *Record) Change() Amount {
	if r.IsAdjustment() {
		return r.ChargeDelta
	}
	return r.Owed()
}

// Row is a record as the ledger holds it.
type Row struct {
	Record
	Prev    Hash   // chainHashPrev
	Hash    Hash   // rowHash
	Numbers []byte // the encrypted Parties
	Cost    Amount // what the operator charges us, in the record's currency
	Costed  bool
}

// DataKeyOf returns the id of the data key that a ciphertext needs. It takes no secret.
func DataKeyOf(ciphertext []byte) (id [16]byte) {
	copy(id[:], ciphertext[min(1, len(ciphertext)):]) // the id follows one byte that names the format
	return id
}
