// Package traffic makes up delivery receipts for tests and benchmarks, and
// works out what they should come to without any of the product's code.
package traffic

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"time"

	"github.com/google/uuid"
)

// Tariffs and Accounts are the CSV files that price the traffic. SALAAM has no tariff.
const (
	Tariffs = `accountTier,operatorId,direction,currency,pricingModel,unitPrice,effectiveFrom
*,AWCC,MT,AFN,PER_SEGMENT,0.020000,2020-01-01
*,MTN_AF,MT,AFN,PER_SEGMENT,0.020000,2020-01-01
*,ROSHAN,MT,AFN,PER_SEGMENT,0.020000,2020-01-01
*,ETS,MT,AFN,PER_SEGMENT,0.020000,2020-01-01
*,AWCC,MO,AFN,PER_SEGMENT,0.020000,2020-01-01
ENTERPRISE,AWCC,MT,USD,FLAT_PER_MESSAGE,0.004500,2020-01-01
`
	Accounts = "accountId,tenantId,accountTier,currency\n" + DollarAccount + "," + Tenant + ",ENTERPRISE,USD\n"

	Tenant        = "1e2feb89-0000-4000-8000-000000000001"
	DollarAccount = "1e2feb89-0000-4000-8000-000000000002"
)

// Receipt is a receipt's JSON members.
type Receipt map[string]any

// New returns a delivered message of one part to an AWCC subscriber. Its ids follow from n.
func New(n int, at time.Time) Receipt {
	return Receipt{
		"eventId": ID("event", n), "messageId": ID("message", n), "tenantId": Tenant, "operatorId": "AWCC",
		"to": fmt.Sprintf("+9370%07d", n%10_000_000), "senderId": "DEMOBANK",
		"finalState": "DELIVRD", "eventTimestamp": at.UTC().Format(time.RFC3339Nano),
	}
}

// ID returns the nth id of a kind. Such ids are spread as random ones are.
func ID(kind string, n int) string { return uuid.NewSHA1(uuid.Nil, fmt.Append(nil, kind, n)).String() }

// With sets members, given as name and value in turn. A nil value removes one.
func (r Receipt) With(members ...any) Receipt {
	for i := 0; i < len(members); i += 2 {
		name := members[i].(string)
		r[name] = members[i+1]
		if r[name] == nil {
			delete(r, name)
		}
	}
	return r
}

// String returns the receipt as one line of JSON.
func (r Receipt) String() string {
	line, err := json.Marshal(r)
	if err != nil {
		panic(err)
	}
	return string(line)
}

// Submitted returns the CloudEvent of the submission of the receipt's message.
func (r Receipt) Submitted() string {
	sent := maps.Clone(r).With("eventId", nil, "finalState", nil, "eventTimestamp", nil)
	if sent["submittedAt"] == nil {
		sent["submittedAt"] = r["eventTimestamp"]
	}
	return Receipt{"specversion": "1.0", "id": "1", "source": "/gateway", "type": "sms.message.submitted", "data": sent}.String()
}

// Bare returns the receipt as a carrier in Kabul sends it: in SMPP text, which names the message only by the carrier's id.
func (r Receipt) Bare() Receipt {
	done, err := time.Parse(time.RFC3339, r["eventTimestamp"].(string))
	if err != nil {
		panic(err)
	}
	date := done.In(time.FixedZone("", 270*60)).Format("060102150405")
	text := fmt.Sprintf("id:%s sub:001 dlvrd:001 submit date:%s done date:%s stat:%s err:000 text:Hello",
		r["messageReference"], date, date, r["finalState"])
	return Receipt{"eventId": r["eventId"], "operatorId": r["operatorId"], "receiptText": text}
}

// Expected is what some traffic must come to.
type Expected struct {
	Received, Recorded, Duplicate, NotFinal, Quarantined, Unpriced int64
	// Owed is in millionths, by operator and currency, such as "AWCC AFN".
	Owed map[string]int64
}

// Write writes the receipts of so many messages, in no order of time, with the
// repeats, interim states and broken lines that real traffic has.
func Write(w io.Writer, seed uint64, messages int, start time.Time, span time.Duration) (Expected, error) {
	return write(w, nil, seed, messages, start, span)
}

// WriteBare is [Write] with bare receipts, and the submission of each message.
func WriteBare(submissions, receipts io.Writer, seed uint64, messages int, start time.Time, span time.Duration) (Expected, error) {
	return write(receipts, submissions, seed, messages, start, span)
}

// write makes whole receipts if submissions is nil, and otherwise bare ones.
func write(w, submissions io.Writer, seed uint64, messages int, start time.Time, span time.Duration) (Expected, error) {
	text := Receipt.String
	if submissions != nil {
		text = func(r Receipt) string { return r.Bare().String() }
	}
	random := rand.New(rand.NewPCG(seed, 0))
	want := Expected{Recorded: int64(messages), Owed: map[string]int64{}}
	for i := range messages {
		n := int(seed)*100_000_000 + i
		at := start.Add(time.Duration(random.Int64N(int64(span)))).Truncate(time.Millisecond)
		receipt := want.message(random, n, at)
		if submissions != nil {
			if _, err := fmt.Fprintln(submissions, receipt.Submitted()); err != nil {
				return want, err
			}
		}
		lines := []string{text(receipt)}
		switch random.IntN(100) {
		case 0, 1:
			want.Duplicate++
			lines = append(lines, lines[0])
		case 2, 3:
			want.Duplicate++
			lines = append(lines, text(receipt.With("eventId", ID("second part", n))))
		case 4, 5:
			want.NotFinal++
			lines = append(lines, text(receipt.With("eventId", ID("interim", n), "finalState", "ENROUTE")))
		case 6:
			want.Quarantined++
			lines = append(lines, lines[0][:len(lines[0])-2])
		}
		for _, line := range lines {
			want.Received++
			if _, err := fmt.Fprintln(w, line); err != nil {
				return want, err
			}
		}
	}
	return want, nil
}

// message makes up the nth message's receipt, and adds its price to what is expected.
func (e *Expected) message(random *rand.Rand, n int, at time.Time) Receipt {
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	operator := pick("AWCC", "AWCC", "MTN_AF", "MTN_AF", "ROSHAN", "ROSHAN", "ETS", "SALAAM")
	segments := 1 + random.Int64N(3)
	receipt := New(n, at).With("operatorId", operator, "segmentCount", segments,
		"finalState", pick("DELIVRD", "DELIVRD", "DELIVRD", "UNDELIV", "EXPIRED", "DELETED"),
		"senderId", pick("DEMOBANK", "4040", "Café", "روغتیا", "+93790000001"),
		"submittedAt", at.Add(-5*time.Second).Format(time.RFC3339Nano), "messageReference", fmt.Sprintf("%016x", random.Uint64()))
	switch {
	case operator == "SALAAM":
		e.Unpriced++
	case random.IntN(20) == 0:
		receipt.With("billingIndicator", "FREE")
	case operator == "AWCC" && random.IntN(4) == 0:
		receipt.With("accountId", DollarAccount)
		e.Owed["AWCC USD"] += 4500
	default:
		e.Owed[operator+" AFN"] += segments * 20_000
	}
	return receipt
}
