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

// chainEnd is where one chain ends in the log.
type chainEnd struct {
	store.Chain
	next      cdr.Day  // the first day that is not anchored
	chainHash cdr.Hash // of the last anchor; zero if there is none
}

// addDue adds an entry to the database for each sealed day that has none, by day and then by
// operator. A chain with a break is left where it is, and the other chains go on.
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
		e := slices.MinFunc(ends, func(a, b *chainEnd) int { return cmp.Compare(a.next, b.next) })
		due := e.NextToSeal >= ledger.Zone.FirstHour(e.next+1)
		if due {
			if err := pacing.PauseBefore(ctx, anchored); err != nil {
				return anchored, cmp.Or(broken, err)
			}
			err = l.addDay(ctx, ledger.Zone, e)
		} else {
			err = l.addManifests(ctx, e.Operator, e.next-1)
		}
		if _, isBreak := errors.AsType[chain.Break](err); err != nil && !isBreak {
			return anchored, cmp.Or(broken, err)
		}
		broken = errors.Join(broken, err)
		if due && err == nil {
			anchored++
		} else {
			ends = slices.DeleteFunc(ends, func(other *chainEnd) bool { return other == e })
		}
	}
	return anchored, broken
}

func (l *log) ends(ctx context.Context, zone cdr.Zone) (ends []*chainEnd, err error) {
	chains, err := l.DB.Chains(ctx)
	for _, c := range chains {
		leaf, err := l.DB.NewestAnchor(ctx, c.Operator, cdr.NoEnd)
		if err != nil {
			return nil, err
		}
		last := cdr.Anchor{Day: zone.SettlementDay(c.Genesis) - 1} // so that a chain with no anchor starts at its genesis
		if leaf.Bytes != nil {
			if err := json.Unmarshal(leaf.Bytes, &last); err != nil {
				return nil, err
			}
		}
		ends = append(ends, &chainEnd{Chain: c, next: last.Day + 1, chainHash: last.ChainHash})
	}
	return ends, err
}

// addDay anchors a chain's next day, and moves e on.
func (l *log) addDay(ctx context.Context, zone cdr.Zone, e *chainEnd) error {
	first := max(e.Genesis, zone.FirstHour(e.next))
	last := zone.FirstHour(e.next+1) - 1
	rollups, err := l.DB.Rollups(ctx, e.Operator, first, last)
	if err != nil {
		return err
	}
	anchor, whole := chain.AnchorOf(e.next, first, last, rollups)
	if !whole || anchor.PrevChainHash != e.chainHash {
		return chain.Break{Operator: e.Operator, Day: e.next, Problem: "not anchored: its rollups do not go on from the log's last anchor"}
	}
	manifests, err := l.DB.UnloggedManifests(ctx, e.Operator, e.next, manifestsPerEntry)
	if err != nil {
		return err
	}
	entry := cdr.LogEntry{Type: cdr.AnchorType, Operator: e.Operator, Anchor: &anchor, Manifests: manifests}
	if err := l.add(ctx, entry); err != nil {
		return err
	}
	if len(manifests) == manifestsPerEntry { // there may be more
		if err := l.addManifests(ctx, e.Operator, e.next); err != nil {
			return err
		}
	}
	e.next++
	e.chainHash = anchor.ChainHash
	return nil
}

// addManifests logs the manifests that were signed after their day was anchored, or that its anchor had no room for.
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
	if err != nil {
		return err
	}
	if err := l.DB.AddLeaf(ctx, store.Leaf{Index: l.length, Bytes: leaf}, entry); err != nil {
		return err
	}
	l.length++
	return nil
}
