package anchor

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// manifestsPerEntry keeps an anchor small enough for a proof.
const manifestsPerEntry = 32

// end is where one chain ends in the log.
type end struct {
	store.Chain
	next      cdr.Day
	chainHash cdr.Hash
}

// addDue gives the days that are due their indexes, by day and then by operator.
func (l *log) addDue(ctx context.Context) (anchored int, err error) {
	ledger, err := l.DB.Ledger(ctx)
	if errors.Is(err, store.ErrNoLedger) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	ends, err := l.ends(ctx, ledger.Zone)
	if err != nil {
		return 0, err
	}
	var broken error
	for len(ends) > 0 {
		e := slices.MinFunc(ends, func(a, b *end) int { return cmp.Compare(a.next, b.next) })
		due := e.NextToSeal >= ledger.Zone.FirstHour(e.next+1)
		if !due {
			err = l.addManifests(ctx, e.Operator, e.next-1)
		} else if err = pacing.PauseBefore(ctx, anchored); err == nil {
			err = l.addDay(ctx, ledger.Zone, e)
		}
		if _, isBreak := errors.AsType[chain.Break](err); err != nil && !isBreak {
			return anchored, cmp.Or(broken, err)
		}
		if broken = errors.Join(broken, err); due && err == nil {
			anchored++
		} else {
			ends = slices.DeleteFunc(ends, func(other *end) bool { return other == e })
		}
	}
	return anchored, broken
}

func (l *log) ends(ctx context.Context, zone cdr.Zone) (ends []*end, err error) {
	chains, err := l.DB.Chains(ctx)
	for _, c := range chains {
		leaf, err := l.DB.NewestAnchor(ctx, c.Operator, cdr.NoEnd)
		last := cdr.Anchor{Day: zone.SettlementDay(c.Genesis) - 1}
		if err == nil && leaf.Bytes != nil {
			err = json.Unmarshal(leaf.Bytes, &last)
		}
		if err != nil {
			return nil, err
		}
		ends = append(ends, &end{c, last.Day + 1, last.ChainHash})
	}
	return ends, err
}

func (l *log) addDay(ctx context.Context, zone cdr.Zone, e *end) error {
	first, last := max(e.Genesis, zone.FirstHour(e.next)), zone.FirstHour(e.next+1)-1
	rollups, err := l.DB.Rollups(ctx, e.Operator, first, last)
	if err != nil {
		return err
	}
	anchor, whole := chain.AnchorOf(e.next, first, last, rollups)
	if !whole || anchor.PrevChainHash != e.chainHash {
		return chain.Break{Operator: e.Operator, Day: e.next, Problem: "not anchored: its rollups do not go on from the log's last anchor"}
	}
	manifests, err := l.DB.UnloggedManifests(ctx, e.Operator, e.next, manifestsPerEntry)
	if err == nil {
		err = l.add(ctx, cdr.LogEntry{Type: cdr.AnchorType, Operator: e.Operator, Anchor: &anchor, Manifests: manifests})
	}
	if err == nil && len(manifests) == manifestsPerEntry {
		err = l.addManifests(ctx, e.Operator, e.next)
	}
	e.next, e.chainHash = e.next+1, anchor.ChainHash
	return err
}

// addManifests logs those that were signed after their day was anchored, or that its anchor had no room for.
func (l *log) addManifests(ctx context.Context, operator cdr.OperatorID, through cdr.Day) error {
	for {
		manifests, err := l.DB.UnloggedManifests(ctx, operator, through, manifestsPerEntry)
		if len(manifests) == 0 || err != nil {
			return err
		}
		if err := l.add(ctx, cdr.LogEntry{Type: cdr.ManifestsType, Operator: operator, Manifests: manifests}); err != nil {
			return err
		}
	}
}

func (l *log) add(ctx context.Context, entry cdr.LogEntry) error {
	leaf, err := chain.LogLeaf(entry)
	if err == nil {
		err = l.DB.AddLeaf(ctx, store.Leaf{Index: l.length, Bytes: leaf}, entry)
	}
	if err == nil {
		l.length++
	}
	return err
}
