// Package verify recomputes a ledger's evidence: rows, links, roots, rollups,
// signatures, files and their sequences. It compares them with the transparency log
// and the archive, and needs no secret. cdrctl and the functions verify-chain and
// cdr-api call it. Package audit checks evidence without the database.
package verify

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"sync"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/trust"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/perchain"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Verifier checks one ledger. The other stages may run meanwhile.
type Verifier struct {
	DB      *store.Store
	Keys    keys.Folder // only its public keys are read
	Objects *objects.Store
	Archive *objects.Locked
	// Delivered, if set, is the regulator's folder. Each delivered file must be in it, unchanged.
	Delivered fs.FS
}

// Verify checks everything from genesis on, hands every break to found, one at
// a time, and writes nothing. A break is not an error: an error means that the
// check itself could not be finished.
func (v Verifier) Verify(ctx context.Context, found func(chain.Break) error) (store.Findings, error) {
	return v.start(found).check(ctx, nil)
}

// Audit is [Verifier.Verify] with consequences: a break holds back the files of its day, and
// the run ends with an audit entry, whose findings it returns.
//
// Unless start is [store.StartAfresh], it saves its progress after each day of each chain, and can
// be paused. With [store.OnlyGoOn] and no run under way, it does nothing and returns nil.
func (v Verifier) Audit(ctx context.Context, start store.Start, found func(chain.Break) error) (finished *store.Findings, err error) {
	err = v.DB.WithVerification(ctx, start, func(progress []store.ChainProgress) error {
		if len(progress) == 0 && start == store.OnlyGoOn {
			return nil
		}
		run := v.start(nil)
		run.found = func(b chain.Break) error {
			holdErr := run.holdFiles(ctx, b)
			foundErr := found(b)
			return errors.Join(holdErr, foundErr)
		}
		if start != store.StartAfresh {
			run.save = v.DB.SaveProgress
		}
		findings, err := run.check(ctx, progress)
		if err != nil {
			return err
		}
		finished = &findings
		return v.DB.FinishVerification(ctx, findings)
	})
	return finished, err
}

// holdFiles holds back the files of the day that a break is in. A break in a file
// holds nothing back, since sending that file again may be the remedy.
func (v *verification) holdFiles(ctx context.Context, b chain.Break) error {
	day := b.Day
	if b.Hour != 0 {
		day = v.zone.SettlementDay(b.Hour)
	}
	if b.Operator == "" || day == 0 || b.File != "" {
		return nil
	}
	return v.DB.HoldExports(ctx, b.Operator, day, b.Error())
}

// Replay is [Verifier.Verify] for some days of the chains, at a person's request. It writes an audit entry.
func (v Verifier) Replay(ctx context.Context, r store.Range, by store.Action, found func(chain.Break) error) (store.Findings, error) {
	total := &reporter{verification: v.start(found)}
	ledger, err := v.DB.Ledger(ctx)
	if err != nil {
		return total.findings, err
	}
	if r.Operator != "" {
		if _, err := v.DB.Chain(ctx, r.Operator); err != nil {
			return total.findings, err
		}
	}
	if r.From == 0 || r.To < r.From {
		return total.findings, fault.Invalid.Errorf("give a first and a last day, in that order")
	}
	total.zone = ledger.Zone
	total.through = r.To
	byChain, err := perchain.Each(ctx, v.DB, func(c store.Chain) (store.Findings, error) {
		first := max(c.Genesis, ledger.Zone.FirstHour(r.From))
		wanted := r.Operator == "" || r.Operator == c.Operator
		if !wanted || first > c.Head.Hour {
			return store.Findings{}, nil
		}
		return total.checkChain(ctx, c, store.ChainProgress{Operator: c.Operator, Next: first})
	})
	for _, findings := range byChain {
		total.add(findings)
	}
	if err != nil {
		return total.findings, err
	}
	return total.findings, v.DB.AuditRange(ctx, r, total.findings, by)
}

// verification is one call of a [Verifier].
type verification struct {
	Verifier
	zone    cdr.Zone
	through cdr.Day // the last to check
	save    func(context.Context, store.ChainProgress) error

	trusted trust.Keys

	mu    sync.Mutex // guards calls of found
	found func(chain.Break) error
}

func (v Verifier) start(found func(chain.Break) error) *verification {
	return &verification{
		Verifier: v, through: cdr.NoEnd, found: found, trusted: trust.Keys{Folder: v.Keys},
		save: func(context.Context, store.ChainProgress) error { return nil },
	}
}

// check goes on from the given progress. A chain that has none is checked from genesis.
func (v *verification) check(ctx context.Context, progress []store.ChainProgress) (store.Findings, error) {
	total := &reporter{verification: v}
	byChain, err := v.checkChains(ctx, progress)
	if err == nil || errors.Is(err, store.ErrNoLedger) {
		err = total.checkGenesis(ctx)
	}
	for _, findings := range byChain {
		total.add(findings)
	}
	if errors.Is(err, pacing.ErrPaused) {
		return total.findings, err
	}
	// Each of these checks runs even if one before it could not be finished.
	straysErr := v.DB.EachStray(ctx, total.reportStray)
	objectsErr := total.checkSignedObjects(ctx)
	logErr := total.checkLog(ctx)
	indexesErr := total.checkIndexes(ctx)
	billingErr := total.checkBilling(ctx)
	return total.findings, errors.Join(err, straysErr, objectsErr, logErr, indexesErr, billingErr)
}

func (v *verification) checkChains(ctx context.Context, progress []store.ChainProgress) ([]store.Findings, error) {
	ledger, err := v.DB.Ledger(ctx)
	if err != nil {
		return nil, err
	}
	v.zone = ledger.Zone
	return perchain.Each(ctx, v.DB, func(c store.Chain) (store.Findings, error) {
		from := store.ChainProgress{Operator: c.Operator, Next: c.Genesis}
		if i := slices.IndexFunc(progress, func(p store.ChainProgress) bool { return p.Operator == c.Operator }); i >= 0 {
			from = progress[i]
		}
		return v.checkChain(ctx, c, from)
	})
}

// checkGenesis checks that the earliest chain starts at the ledger's genesis. With no chains, there is nothing to check.
func (v *reporter) checkGenesis(ctx context.Context) error {
	all, err := v.DB.Chains(ctx)
	if err != nil || len(all) == 0 {
		return err
	}
	ledger, err := v.DB.Ledger(ctx)
	if errors.Is(err, store.ErrNoLedger) {
		return v.report(chain.Break{Problem: "the ledger's genesis is missing, so its chains cannot be checked"})
	} else if err != nil {
		return err
	}
	first := slices.MinFunc(all, func(a, b store.Chain) int { return cmp.Compare(a.Genesis, b.Genesis) })
	place := chain.Break{Operator: first.Operator, Hour: first.Genesis}
	return v.reportAll(place, chain.Unless(first.Genesis == ledger.Genesis,
		"the first chain does not start at the ledger's genesis, "+ledger.Genesis.String()))
}

var strayProblems = map[store.StrayKind]string{
	store.OutsideChain:  "lies outside the chain",
	store.KeysOnly:      "deleted or moved: only its duplicate keys are left",
	store.WithoutKeys:   "does not match its duplicate keys, so its receipt could be recorded again",
	store.ArchivedKeys:  "its duplicate keys are not those of its archived records, so a receipt could be recorded again",
	store.BadRemnant:    "altered: the database's copy is not what the archive has",
	store.BadAdjustment: "the adjustment does not agree with its key, or with the version that it replaces",
}

func (v *reporter) reportStray(s store.Stray) error {
	return v.report(chain.Break{Operator: s.Operator, Hour: s.Hour, Sequence: s.Sequence, ID: s.ID, Problem: strayProblems[s.Kind]})
}
