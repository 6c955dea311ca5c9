package invoice_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

const (
	costs = "operatorId,direction,currency,costPerSegment,effectiveFrom\n"
	rates = "fromCurrency,toCurrency,rate,effectiveFrom,effectiveTo\n"
)

// margins returns the report, a line's cells joined by commas.
func margins(t *testing.T, l *Ledger, by ...store.Dimension) (lines []string) {
	layout := invoice.Layout{By: by, WithMargins: true}
	NoError(t, l.API.EachUsage(t.Context(), store.Report{By: by, Costs: true}, func(u store.UsageLine) error {
		lines = append(lines, strings.Join(layout.Cells(layout.Line(u)), ","))
		return nil
	}))
	return lines
}

func TestCostIsFrozenAtTheEventsRate(t *testing.T) {
	l := newLedger(t)
	l.Load(rating.Costs, costs+"AWCC,MT,USD,0.0001,2020-01-01\n")
	l.Load(rating.Rates, rates+"USD,AFN,70,2020-01-01,2026-02-28\nUSD,AFN,80,2026-03-01,\n")
	l.Take(message(1, 1, Start))
	l.Take(message(2, 1, february).With("segmentCount", 2)) // late, and still at February's rate

	// The intake is running, and must see both changes. What it has recorded must not.
	l.Load(rating.Rates, rates+"USD,AFN,100,2020-01-01,\n")
	l.Take(message(3, 1, Start))
	l.Load(rating.Costs, costs+"AWCC,MT,AFN,0.03,2020-01-01\n")
	expect(t, "1", l.Take(message(4, 1, Start)).LossMaking)
	expect(t, "0.008000 0.014000 0.010000 0.030000", l.Latest(1).Cost, l.Latest(2).Cost, l.Latest(3).Cost, l.Latest(4).Cost)

	adjust := func(n int, request store.AdjustmentRequest) cdr.Amount {
		request.Of = l.Latest(n).ID
		return l.Adjust(request).Cost
	}
	expect(t, "0.008000 0.014000 0.000000 0.060000",
		adjust(1, store.AdjustmentRequest{Type: cdr.ReRate, Amount: new(afghani)}),
		adjust(2, store.AdjustmentRequest{Type: cdr.Void}),
		adjust(3, store.AdjustmentRequest{Type: cdr.Void, VoidReason: "DUPLICATE_DLR"}),
		adjust(4, store.AdjustmentRequest{Type: cdr.Correction, Set: map[string]string{"segmentCount": "2"}}))
	l.Seal(FirstDay)
	expect(t, "[AFN,2,3,4,0,1.040000,0.082000,0.958000,0.958000,0,1]", margins(t, l))
	l.MustBeSound()
}

func TestUnknownMarginIsNeverZero(t *testing.T) {
	l := newLedger(t, "ETS", "ROSHAN", "SALAAM")
	l.Load(rating.Costs, costs+"AWCC,MT,AFN,0,2020-01-01\nETS,MT,EUR,0.01,2020-01-01\nSALAAM,MT,AFN,0.01,2020-01-01\n")
	for n, operator := range []string{"AWCC", "ETS", "ROSHAN", "SALAAM"} {
		expect(t, "1", l.Take(message(n, 1, february).With("operatorId", operator)).Recorded)
	}
	l.Seal(endOfFebruary)
	expect(t, "[AWCC,AFN,1,1,0,0,0.020000,0.000000,0.020000,0.020000,0,0"+
		" ETS,AFN,1,1,0,0,0.020000,unknown,unknown,0.000000,1,0"+ // no rate
		" ROSHAN,AFN,1,1,0,0,0.020000,unknown,unknown,0.000000,1,0"+ // no cost
		" SALAAM,AFN,1,1,0,1,0.000000,0.010000,unknown,0.000000,0,0]", // no price
		margins(t, l, store.ByOperator))

	// The two versions cancel in the day's count of what has no cost.
	l.Adjust(store.AdjustmentRequest{Of: l.Latest(2).ID, Type: cdr.ReRate, Amount: new(afghani)})
	l.Seal(FirstDay)
	expect(t, "[2026-02-28,AFN,4,4,0,1,0.060000,unknown,unknown,0.020000,2,0 2026-03-01,AFN,0,0,1,0,0.980000,unknown,unknown,0.000000,0,0]", margins(t, l, store.ByDay))
}

func TestACostThatIsGainedHidesNoneThatIsMissing(t *testing.T) {
	l := newLedger(t)
	l.Take(message(1, 1, february))
	l.Take(message(2, 1, Start))
	l.Load(rating.Costs, costs+"AWCC,MT,AFN,0.01,2020-01-01\n")
	rerate := func(n int) {
		l.Adjust(store.AdjustmentRequest{Of: l.Latest(n).ID, Type: cdr.ReRate, Amount: new(afghani)})
	}
	rerate(1)
	l.Seal(FirstDay)
	const march = "AFN,1,1,1,0,1.000000,unknown,unknown,0.990000,0,0"
	expect(t, "2026-03-01,"+march, margins(t, l, store.ByDay)[1])
	expect(t, "2026-03-01T10:00:00Z,"+march, margins(t, l, store.ByHour)[1])
	// Finance need have no right to the records. Its login has this one through cdr_intake.
	Must(l.Connect(t).Exec(t.Context(), `GRANT SELECT ON cdr.ledger TO cdr_pricing`))(t)
	var day store.UsageLine
	NoError(t, l.As(t, "cdr_pricing").EachUsage(t.Context(), store.Report{Filter: store.Filter{Day: FirstDay}, Costs: true}, func(u store.UsageLine) error {
		day = u
		return nil
	}))
	expect(t, "0 true", day.Uncosted, day.ReplacesUncosted)

	// A line that has both versions of each message knows its cost.
	rerate(2)
	l.Seal(FirstDay + 1)
	expect(t, "[AFN,2,2,2,0,2.000000,0.020000,1.980000,1.980000,0,0]", margins(t, l))
}

func TestChargesShowWhatIsKnownOfEachRecord(t *testing.T) {
	l := newLedger(t, "ETS", "SALAAM")
	l.Load(rating.Costs, costs+"AWCC,MT,AFN,0.03,2020-01-01\nSALAAM,MT,AFN,0.01,2020-01-01\n")
	l.Take(message(1, 1, february), message(2, 1, february).With("billingIndicator", "FREE"),
		message(3, 1, february).With("operatorId", "ETS"), message(4, 1, february).With("operatorId", "SALAAM"))
	l.Adjust(store.AdjustmentRequest{Of: l.Latest(1).ID, Type: cdr.ReRate, Amount: new(afghani)})
	var got []string
	for _, v := range l.Records() {
		c := invoice.ChargeOf(&v)
		got = append(got, fmt.Sprint(c.Price, c.Cost, c.Margin, c.LossMaking, !c.ReplacedBy.IsZero()))
	}
	expect(t, "0.020000 0.030000 -0.010000 true true; 0.000000 0.030000 -0.030000 false false; 1.000000 0.030000 0.970000 false false;"+
		" 0.020000 <nil> <nil> false false; <nil> 0.010000 <nil> false false", strings.Join(got, "; "))
}

func TestLossesReachTheAlert(t *testing.T) {
	t.Parallel()
	hour := cdr.InstantOf(time.Now()).Hour() - 3
	l, at := NewAt(t, hour), hour.Start().Time()
	l.Load(rating.Costs, costs+"AWCC,MT,AFN,0.03,2020-01-01\nETS,MT,AFN,0.02,2020-01-01\n")
	l.Take(message(1, 1, at), message(2, 1, at).With("billingIndicator", "FREE"), message(3, 1, at).With("operatorId", "ETS"))
	Must(l.Sealer.Through(t.Context(), hour))(t)
	losses := map[cdr.OperatorID]int64{}
	for _, c := range Must(l.As(t, "cdr_intake").Health(t.Context()))(t).Chains {
		losses[c.Operator] = c.LossMaking
	}
	expect(t, "1 0", losses["AWCC"], losses["ETS"])
}
