package main

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ghasi-sms/cdr-mediation/internal/local/postgres"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/intake"
)

// tidyInterval is the same as project-dlr's.
const tidyInterval = 10 * time.Minute

// ingestFollowing is `ingest --follow`.
func (a *app) ingestFollowing(stop context.Context, in inputs, flags followFlags) error {
	folder, err := a.checkFollowing(flags, in.files)
	if err != nil {
		return err
	}
	logs := in.files
	in.receipts, in.submissions = nil, nil

	// An ingest of no files loads the config and the prices. Only a database that
	// is away is waited for: any other fault at the start is for a person to mend.
	var began bool
	var result error
	_ = a.persist(stop, func() error { // a stop is dealt with below
		result = a.ingest(stop, in, func(ledger ingested) error {
			began = true
			r := recorder{app: a, ingested: ledger, stop: stop, genesis: in.genesis}
			return r.follow(logs, folder)
		})
		_, away := errors.AsType[*pgconn.ConnectError](result)
		if away && !began && !isRefusedLogin(result) {
			return result
		}
		return nil
	})
	if !began && stop.Err() != nil {
		return a.printIntake(intake.Summary{})
	}
	return result
}

// isRefusedLogin reports whether PostgreSQL knows no such user, password or database.
func isRefusedLogin(err error) bool {
	answer, answered := errors.AsType[*pgconn.PgError](err)
	return answered && (answer.Code == "28000" || answer.Code == "28P01" || answer.Code == "3D000")
}

// recorder takes a follower's rounds into a ledger. Its summary is that of the whole run.
type recorder struct {
	app *app
	ingested
	stop    context.Context
	genesis genesisFlag

	taker         *intake.Intake // nil until it is needed
	ledgerStarted bool
	tidied        time.Time

	unwarned intake.Summary // what came since the last warnings
	warned   time.Time
}

func (r *recorder) follow(logs files, folder string) error {
	// A ledger has no id. Its keys tell one data folder from another, wherever they are moved.
	keysID, err := r.transit.HMAC(r.stop, "follow")
	if err != nil {
		return err
	}
	destination := fmt.Sprintf("ledger %x", keysID)
	if !r.private {
		destination += " " + withoutCredentials(r.url)
	}
	f, err := r.app.openFollower(r.config, logs, folder, destination)
	if err != nil {
		return err
	}
	defer f.close()

	r.tidied = time.Now()
	err = f.run(r.stop, r.take, r.betweenRounds)
	r.warn()
	if err != nil && r.summary.Received+r.summary.Submissions == 0 {
		return err
	}
	return errors.Join(err, r.app.printIntake(r.summary))
}

func (r *recorder) take(ctx context.Context, spool *intake.Spool) error {
	if err := r.startLedger(ctx, spool); err != nil {
		return err
	}
	return spool.Drain(func(inputs []intake.Input) error {
		return r.persist(ctx, func() error {
			taker, err := r.intake(ctx)
			if err != nil {
				return err
			}
			summary, err := taker.Take(ctx, inputs)
			r.count(summary) // what was committed before an error counts too
			return err
		})
	})
}

// startLedger starts a new ledger at the first receipt of the first round that has one.
func (r *recorder) startLedger(ctx context.Context, spool *intake.Spool) error {
	if r.ledgerStarted {
		return nil
	}
	var refusal error
	err := r.persist(ctx, func() error {
		ledger, err := chooseLedger(ctx, r.Store, r.config, r.genesis, func() (genesis cdr.Hour, _ error) {
			genesis, refusal = spool.Genesis()
			return genesis, nil
		})
		if err != nil {
			return err
		}
		r.ledgerStarted = ledger.Genesis != 0
		return startChains(ctx, r.Store, ledger, r.config)
	})
	return errors.Join(err, refusal)
}

func (r *recorder) intake(ctx context.Context) (taker *intake.Intake, err error) {
	if r.taker == nil {
		r.taker, err = intake.New(ctx, r.Store, r.config, r.transit)
	}
	return r.taker, err
}

// persist is [app.persist] for the database. After a failure it starts the data folder's own server again, since no one else would.
func (r *recorder) persist(ctx context.Context, try func() error) error {
	return r.app.persist(r.stop, func() error {
		err := try()
		if err == nil || !r.private || ctx.Err() != nil {
			return err
		}
		cluster, startErr := postgres.Start(ctx, r.app.data.postgres())
		if startErr != nil {
			return errors.Join(err, startErr)
		}
		return errors.Join(err, cluster.Close()) // the command's own hold keeps it running
	})
}

func (r *recorder) betweenRounds(ctx context.Context) {
	if time.Since(r.warned) >= warningInterval {
		r.warn()
	}
	if time.Since(r.tidied) < tidyInterval {
		return
	}
	r.tidied = time.Now()
	taker, err := r.intake(ctx)
	if err == nil {
		var summary intake.Summary
		summary, err = taker.Tidy(ctx)
		r.count(summary)
	}
	if err != nil && ctx.Err() == nil {
		r.app.warn("cannot tidy up: %v", err)
	}
}

// count warns at once of a kind of outcome that is new in this run. More of it wait for the interval.
func (r *recorder) count(batch intake.Summary) {
	hasNewKind := addCounts(&r.summary, batch)
	addCounts(&r.unwarned, batch)
	if len(r.unwarned.Examples) == 0 {
		r.unwarned.Examples = batch.Examples
	}
	if hasNewKind {
		r.warn()
	}
}

func (r *recorder) warn() {
	r.app.warnOfParked(r.unwarned)
	r.unwarned = intake.Summary{}
	r.warned = time.Now()
}

// addCounts adds each count of a summary to the total, and reports whether one of them was zero until now.
// It goes by the fields' type, so that a count which is added to the summary is never left out.
func addCounts(total *intake.Summary, more intake.Summary) (hasNewKind bool) {
	sums := reflect.ValueOf(total).Elem()
	for i := range sums.NumField() {
		sum, count := sums.Field(i), reflect.ValueOf(more).Field(i)
		if sum.CanSet() && sum.CanInt() && count.Int() != 0 {
			hasNewKind = hasNewKind || sum.Int() == 0
			sum.SetInt(sum.Int() + count.Int())
		}
	}
	return hasNewKind
}
