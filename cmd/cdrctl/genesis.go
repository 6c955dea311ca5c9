package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// chooseLedger returns the ledger that is stored, or the one that this input
// starts. Its Genesis is zero if there is neither.
func chooseLedger(
	ctx context.Context, db *store.Store, cfg *config.Config, flag genesisFlag, byInput func() (cdr.Hour, error),
) (store.Ledger, error) {
	wanted, given := flag.hour(cfg.Zone)
	ledger, err := db.Ledger(ctx)
	switch {
	case err == nil && given && wanted != ledger.Genesis:
		return ledger, fmt.Errorf("the ledger started at %s, for good; leave --genesis out", ledger.Genesis)
	case err == nil:
		return ledger, checkConfig(ctx, db, ledger, cfg)
	case !errors.Is(err, store.ErrNoLedger):
		return ledger, err
	case given && wanted > cdr.InstantOf(time.Now()).Hour():
		return ledger, usagef("--genesis %s is in the future", wanted)
	case !given:
		wanted, err = byInput()
		return store.Ledger{Genesis: wanted, Zone: cfg.Zone}, err
	}
	return store.Ledger{Genesis: wanted, Zone: cfg.Zone}, nil
}

// checkConfig refuses a configuration that contradicts the ledger.
func checkConfig(ctx context.Context, db *store.Store, ledger store.Ledger, cfg *config.Config) error {
	if ledger.Zone.String() != cfg.Zone.String() {
		return fmt.Errorf("the ledger settles in %s, for good, and the config file says %s; set settlementZone to %[1]s", ledger.Zone, cfg.Zone)
	}
	chains, err := db.Chains(ctx)
	for _, c := range chains {
		if operator, ok := cfg.Operator(string(c.Operator)); !ok || operator.ID != c.Operator {
			return fmt.Errorf("the ledger has a chain for %s, which the config file lacks; add that operator back", c.Operator)
		}
	}
	return err
}

// startChains gives each operator of the config its chain. It does nothing while the ledger has no genesis.
func startChains(ctx context.Context, db *store.Store, ledger store.Ledger, cfg *config.Config) error {
	if ledger.Genesis == 0 {
		return nil
	}
	return db.StartChains(ctx, ledger, cfg.OperatorIDs())
}
