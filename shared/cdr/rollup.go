package cdr

// RollupType is the "type" of a rollup in format 1.
const RollupType = "cdr.rollup.v1"

// Rollup seals one hour of one operator's chain.
type Rollup struct {
	Type     string     `json:"type"`
	ID       RollupID   `json:"rollupId"`
	Operator OperatorID `json:"operatorId"`
	Hour     Hour       `json:"bucketHour"`
	Tally
	Empty         bool    `json:"emptyBucket"`
	Root          Hash    `json:"bucketRoot"`
	PrevChainHash Hash    `json:"prevBucketChainHash"`
	ChainHash     Hash    `json:"chainHash"`
	SealedAt      Instant `json:"sealedAt"`
	SignerKeyID   KeyID   `json:"signerKeyId"`
	Signature     []byte  `json:"signatureBase64,omitempty"`
}

// Tally is the counts and money of an hour. The six charge types count
// originals, so with Adjustments they add up to Records.
type Tally struct {
	Records         int64 `json:"recordCount,string"`
	MO              int64 `json:"moCount,string"`
	MT              int64 `json:"mtCount,string"`
	Broadcast       int64 `json:"broadcastCount,string"`
	InternationalMT int64 `json:"internationalMtCount,string"`
	P2P             int64 `json:"p2pCount,string"`
	A2P             int64 `json:"a2pCount,string"`
	Adjustments     int64 `json:"adjustmentCount,string"`

	// Totals has each currency that a priced record of the hour is in.
	Totals map[Currency]Totals `json:"totals"`
}

// Totals is an hour's money in one currency.
type Totals struct {
	Chargeable Sum `json:"chargeableSum"` // originals that are CHARGEABLE
	Free       Sum `json:"freeSum"`       // originals that are FREE
	Net        Sum `json:"netSum"`        // what the hour adds to the amount owed
}

// NewTally returns the tally of an empty hour.
func NewTally() Tally { return Tally{Totals: map[Currency]Totals{}} }

// Add counts r.
func (t *Tally) Add(r *Record) {
	t.Records++
	t.countKind(r)
	if !r.Priced {
		return
	}
	totals := t.Totals[r.Currency]
	switch {
	case r.IsAdjustment():
		totals.Net = totals.Net.Add(r.ChargeDelta)
	case r.BillingIndicator == Free:
		totals.Free = totals.Free.Add(r.Charge)
	case r.BillingIndicator == Chargeable:
		totals.Chargeable = totals.Chargeable.Add(r.Charge)
		totals.Net = totals.Net.Add(r.Charge)
	default:
		totals.Net = totals.Net.Add(r.Charge)
	}
	t.Totals[r.Currency] = totals
}

// Merge adds the counts and money of another tally.
func (t *Tally) Merge(more Tally) {
	t.Records += more.Records
	t.MO += more.MO
	t.MT += more.MT
	t.Broadcast += more.Broadcast
	t.InternationalMT += more.InternationalMT
	t.P2P += more.P2P
	t.A2P += more.A2P
	t.Adjustments += more.Adjustments
	for currency, added := range more.Totals {
		sum := t.Totals[currency]
		t.Totals[currency] = Totals{
			Chargeable: sum.Chargeable.Plus(added.Chargeable),
			Free:       sum.Free.Plus(added.Free),
			Net:        sum.Net.Plus(added.Net),
		}
	}
}

func (t *Tally) countKind(r *Record) {
	if r.IsAdjustment() {
		t.Adjustments++
		return
	}
	switch r.ChargeType {
	case ChargeMO:
		t.MO++
	case ChargeMT:
		t.MT++
	case ChargeBroadcast:
		t.Broadcast++
	case ChargeInternationalMT:
		t.InternationalMT++
	case ChargeP2P:
		t.P2P++
	case ChargeA2P:
		t.A2P++
	}
}
