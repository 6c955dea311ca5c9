// Package verify recomputes a ledger's evidence: rows, links, roots, rollups,
// signatures, files and their sequences. It needs no secret.
package verify

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"github.com/ghasi-sms/cdr-mediation/internal/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/pause"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/chains"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Verifier checks one ledger. The other stages may run meanwhile.
type Verifier struct {
	DB      *store.Store
	Keys    keys.Folder // only its public keys are read
	Objects *objects.Store
	// Delivered, if set, is the regulator's folder. Each delivered file must be in it, unchanged.
	Delivered fs.FS
}

// Verify checks everything from genesis on, hands every break to found, one at
// a time, and writes nothing. A break is not an error: an error means that the
// check itself could not be finished.
func (v Verifier) Verify(ctx context.Context, found func(chain.Break) error) (store.Findings, error) {
	return v.start(found).check(ctx, nil)
}

// Audit is [Verifier.Verify] for a ledger too long to check in one go. It saves
// its progress after each day of each chain, and ends with an audit entry, whose
// findings it returns. It goes on with the verification that is under way. If
// there is none, it starts one if start is set, and otherwise returns nil.
func (v Verifier) Audit(ctx context.Context, start bool, found func(chain.Break) error) (finished *store.Findings, err error) {
	err = v.DB.WithVerification(ctx, start, func(progress []store.ChainProgress) error {
		if len(progress) == 0 && !start {
			return nil
		}
		run := v.start(found)
		run.save = v.DB.SaveProgress
		findings, err := run.check(ctx, progress)
		if err != nil {
			return err
		}
		finished = &findings
		return v.DB.FinishVerification(ctx, findings)
	})
	return finished, err
}

// Replay is [Verifier.Verify] for some days of the chains, at a person's request. It writes an audit entry.
func (v Verifier) Replay(ctx context.Context, r store.Range, by store.Action, found func(chain.Break) error) (store.Findings, error) {
	total := &reporter{verification: v.start(found)}
	ledger, err := v.DB.Ledger(ctx)
	if err == nil && r.Operator != "" {
		_, err = v.DB.Chain(ctx, r.Operator)
	}
	if err == nil && (r.From == 0 || r.To < r.From) {
		err = fault.Invalid.Errorf("give a first and a last day, in that order")
	}
	if err != nil {
		return total.findings, err
	}
	total.zone, total.through = ledger.Zone, r.To
	byChain, err := chains.Each(ctx, v.DB, func(c store.Chain) (store.Findings, error) {
		first := max(c.Genesis, ledger.Zone.FirstHour(r.From))
		if r.Operator != "" && r.Operator != c.Operator || first > c.Head.Hour {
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

	mu         sync.Mutex // guards calls of found, and publicKeys
	found      func(chain.Break) error
	publicKeys map[cdr.KeyID]ed25519.PublicKey
}

func (v Verifier) start(found func(chain.Break) error) *verification {
	return &verification{
		Verifier: v, through: cdr.NoEnd, found: found, publicKeys: map[cdr.KeyID]ed25519.PublicKey{},
		save: func(context.Context, store.ChainProgress) error { return nil },
	}
}

// check goes on from the given progress. A chain that has none is checked from genesis.
func (v *verification) check(ctx context.Context, progress []store.ChainProgress) (store.Findings, error) {
	total := &reporter{verification: v}
	ledger, err := v.DB.Ledger(ctx)
	var byChain []store.Findings
	if err == nil {
		v.zone = ledger.Zone
		byChain, err = chains.Each(ctx, v.DB, func(c store.Chain) (store.Findings, error) {
			from := store.ChainProgress{Operator: c.Operator, Next: c.Genesis}
			if i := slices.IndexFunc(progress, func(p store.ChainProgress) bool { return p.Operator == c.Operator }); i >= 0 {
				from = progress[i]
			}
			return v.checkChain(ctx, c, from)
		})
	}
	if err == nil || errors.Is(err, store.ErrNoLedger) {
		err = total.checkGenesis(ctx)
	}
	for _, findings := range byChain {
		total.add(findings)
	}
	if !errors.Is(err, pause.ErrPaused) {
		err = errors.Join(err, v.DB.EachStray(ctx, total.reportStray), total.checkSignedObjects(ctx), total.checkBilling(ctx))
	}
	return total.findings, err
}

// checkGenesis checks that the ledger starts where its first chains do, or that neither has started.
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
	return v.reportAll(chain.Break{Operator: first.Operator, Hour: first.Genesis},
		unless(first.Genesis == ledger.Genesis, "the first chain does not start at the ledger's genesis, "+ledger.Genesis.String()))
}

var strayProblems = map[store.StrayKind]string{
	store.OutsideChain:  "lies outside the chain",
	store.KeysOnly:      "deleted or moved: only its duplicate keys are left",
	store.WithoutKeys:   "does not match its duplicate keys, so its receipt could be recorded again",
	store.BadAdjustment: "the adjustment does not agree with its key, or with the version that it replaces",
}

func (v *reporter) reportStray(s store.Stray) error {
	return v.report(chain.Break{Operator: s.Operator, Hour: s.Hour, Sequence: s.Sequence, ID: s.ID, Problem: strayProblems[s.Kind]})
}

// signatureProblem says what is wrong with a signature, if anything.
func (v *verification) signatureProblem(id cdr.KeyID, message, signature []byte) string {
	key, err := v.publicKey(id)
	if err != nil {
		return fmt.Sprintf("the signature cannot be checked: %v", err)
	}
	return unless(ed25519.Verify(key, message, signature), "the signature is not valid")
}

func (v *verification) publicKey(id cdr.KeyID) (key ed25519.PublicKey, err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if key = v.publicKeys[id]; key == nil {
		key, err = v.Keys.PublicKey(id)
		v.publicKeys[id] = key
	}
	return key, err
}
