package adjust_test

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// TestFilesFollowTheLedger plays random receipts, adjustments, re-rates, rejections and day closes.
func TestFilesFollowTheLedger(t *testing.T) {
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			p := play{Ledger: New(t, "AWCC", "SALAAM"), t: t, random: rand.New(rand.NewPCG(seed, 5)), hashes: map[cdr.RecordID]cdr.Hash{}}
			p.Config.Limits.EventsPerFile = 4
			for day := FirstDay; day < FirstDay+4; day++ {
				for range 45 {
					p.move(day)
				}
				p.closeDay(day)
			}
			if returns := p.FilesOf("AWCC", cdr.RAP15); len(returns) < 3 {
				t.Errorf("only %d RAP files, so little was tried", len(returns))
			}
			p.MustBeSound()
		})
	}
}

type play struct {
	*Ledger
	t        *testing.T
	random   *rand.Rand
	messages int
	hashes   map[cdr.RecordID]cdr.Hash
}

func (p *play) pick(from ...string) string { return from[p.random.IntN(len(from))] }

func (p *play) move(day cdr.Day) {
	ctx, roll := p.t.Context(), p.random.IntN(100)
	if roll < 40 || p.messages == 0 {
		p.messages++
		p.Take(traffic.New(p.messages, At(int(day-FirstDay)*24*60+p.random.IntN(500))).With("operatorId", p.pick("AWCC", "AWCC", "AWCC", "SALAAM"),
			"accountId", p.pick("", "", traffic.DollarAccount), "billingIndicator", p.pick("", "", "", "FREE")))
		return
	}
	if roll < 45 {
		p.Price(strings.ReplaceAll(traffic.Tariffs, "0.020000", p.pick("0.01", "0.02", "0.07"))+p.pick("", salaamTariff), traffic.Accounts)
		Must(p.Rerater.RunDue(ctx))(p.t)
		rerate(p.t, p.Ledger)
		return
	}
	r := request{Of: p.Latest(1 + p.random.IntN(p.messages)).ID, Type: cdr.Correction}
	switch {
	case roll < 52:
		r.Type = cdr.Void
	case roll < 72:
		r.Type, r.Amount = cdr.ReRate, amount(cdr.Amount(p.random.IntN(3)*12_345))
	default:
		r.Set = []map[string]string{
			set("segmentCount", p.pick("1", "2", "3")), set("billingIndicator", p.pick("FREE", "CHARGEABLE")), set("to", "+9370000009"+p.pick("1", "2")),
			set("accountId", p.pick("", traffic.DollarAccount)), set("finalState", p.pick("DELIVRD", "EXPIRED")),
		}[p.random.IntN(5)]
	}
	if _, job, err := p.Adjuster.Issue(ctx, r, Finance); err != nil && fault.KindOf(err) != fault.Conflict {
		p.t.Fatal(err)
	} else if job != nil {
		Must(p.Adjuster.Approve(ctx, job.ID, Lead))(p.t)
	}
}

func (p *play) closeDay(day cdr.Day) {
	p.Settle(day)
	p.Receiver.Variants = []cdr.SchemaVariant{cdr.SchemaVariant(p.pick("none", string(cdr.StandardVariant)))}
	p.Answer()
	p.Settle(day)
	p.Receiver.Variants = nil
	p.Answer()

	latest, ledger := map[string]cdr.Amount{}, map[cdr.Currency]cdr.Amount{}
	for _, v := range p.Records() {
		if was, known := p.hashes[v.ID]; known && was != v.Hash {
			p.t.Fatalf("%s has another hash", v.ID)
		}
		if p.hashes[v.ID] = v.Hash; v.Change() != 0 {
			ledger[v.Currency] += v.Change()
		}
		if v.Priced && v.Successor.IsZero() && v.AdjustmentType != cdr.Void {
			latest[v.ID.String()] = v.Owed()
		}
	}
	live, files := p.readAccepted()
	if !maps.Equal(live, latest) || ledger["AFN"] != files["AFN"] || ledger["USD"] != files["USD"] {
		p.t.Fatalf("after %s, the files leave %v and %v; the ledger has %v and %v", day, live, files, latest, ledger)
	}
}

// readAccepted books the files as the regulator would, and returns the events that stand and their sums.
func (p *play) readAccepted() (map[string]cdr.Amount, map[cdr.Currency]cdr.Amount) {
	live, sums, sent := map[string]cdr.Amount{}, map[cdr.Currency]cdr.Amount{}, map[string]string{}
	for _, kind := range []cdr.ExportType{cdr.TAP312, cdr.RAP15} {
		for _, file := range slices.Concat(p.FilesOf("AWCC", kind), p.FilesOf("SALAAM", kind)) {
			if file.DeliveryState != cdr.DeliveryAcked {
				continue
			}
			Must(tap.Check(bytes.NewReader(p.Delivered(file.FileName)), func(event *tap.ReadEvent) error {
				id, charge := string(event.Item("CdrId:")), cdr.Amount(event.Charge)
				_, stands := live[id]
				if kind == cdr.TAP312 && sent[id] == "" {
					live[id], sent[id] = charge, string(event.Raw)
					sums[file.Currency] += charge
					return nil
				}
				if kind == cdr.TAP312 || !stands || sent[id] != string(event.Raw) {
					return fmt.Errorf("%s sends %s twice, or returns it wrongly", file.FileName, id)
				}
				delete(live, id)
				sums[file.Currency] -= charge
				return nil
			}))(p.t)
		}
	}
	return live, sums
}
