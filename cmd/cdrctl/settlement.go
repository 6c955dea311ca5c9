package main

import (
	"context"
	"errors"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/local/sftpdrop"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/adjust"
	"github.com/ghasi-sms/cdr-mediation/shared/anchor"
	"github.com/ghasi-sms/cdr-mediation/shared/archive"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/deliver"
	"github.com/ghasi-sms/cdr-mediation/shared/export"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/receiver"
	"github.com/ghasi-sms/cdr-mediation/shared/seal"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
	"github.com/ghasi-sms/cdr-mediation/shared/verify"
)

// settlement is the steps of a run after its ingest.
type settlement struct {
	ingested
	folder   dataFolder
	signing  settings.SigningKeys
	verifier verify.Verifier
	courier  deliver.Courier
	anchorer anchor.Anchorer
	result   runResult
}

// newSettlement reads the settings, so that a mistake in them is met before anything is stored.
func (a *app) newSettlement(ctx context.Context) *settlement {
	s := &settlement{folder: a.data, signing: a.env.Signing(), verifier: a.newVerifier(ctx), anchorer: a.env.Anchorer(ctx)}
	s.courier.Objects = s.verifier.Objects
	if !a.usesLocalDrop() {
		s.courier.SFTP, s.courier.HTTPS = a.env.Regulator()
	}
	return s
}

// settle runs every step even if one fails: trouble in one operator's chain
// must not make the others' files late.
func (a *app) settle(ctx context.Context, s *settlement, through cdr.Day) (err error) {
	s.courier.DB = s.Store
	s.verifier.DB = s.Store
	s.anchorer.DB = s.Store
	s.result.Through, err = s.lastDay(ctx, through)
	if err != nil {
		return err
	}
	var failures []error
	if s.result.Through != 0 {
		failures = append(failures, a.do(ctx, "Re-rating", s.rerate))
		failures = append(failures, a.do(ctx, "Sealing", s.seal))
		failures = append(failures, a.do(ctx, "Mirroring", s.mirror))
		failures = append(failures, a.exchange(ctx, s))
		failures = append(failures, a.anchor(ctx, s))
		failures = append(failures, a.do(ctx, "Invoicing", s.invoice))
	}
	if s.result.Unexportable > 0 {
		a.warn("%s cannot be encoded as TAP; see `cdrctl quarantine`", counted(s.result.Unexportable, "record"))
	}
	if s.result.Refused > 0 {
		a.warn("the regulator refused %s; see `cdrctl exports`", counted(s.result.Refused, "file"))
	}
	report, err := a.verify(ctx, s.verifier, true, func(b chain.Break) error {
		a.tell("break: %v", b)
		return nil
	})
	if ctx.Err() != nil {
		return ctx.Err()
	}
	s.result.Verified = err == nil
	printErr := a.printRun(s.result, report.Records)
	return errors.Join(printErr, errors.Join(failures...), err)
}

// do is [step] for work that has no result.
func (a *app) do(ctx context.Context, name string, work func(context.Context) error) error {
	shown := a.startProgress(name)
	defer shown.stop()
	return work(ctx)
}

// exchange exports, signs and delivers what is due. If the regulator refuses a file, that
// is due again, so all three are done once more. The error is then that of the second round.
func (a *app) exchange(ctx context.Context, s *settlement) error {
	round := func() error {
		exportErr := a.do(ctx, "Exporting", s.encode)
		signErr := a.do(ctx, "Signing", s.sign)
		deliverErr := a.do(ctx, "Delivering", s.deliver)
		return errors.Join(exportErr, signErr, deliverErr)
	}
	err := round()
	if s.result.Refused > 0 {
		return round()
	}
	return err
}

// anchor only warns of a witness that is down: the next run asks it again.
func (a *app) anchor(ctx context.Context, s *settlement) error {
	err := a.do(ctx, "Anchoring", func(ctx context.Context) (err error) {
		s.anchorer.Key, err = s.signing.Current(ctx, s.Store, keys.LogSigner)
		if err != nil {
			return err
		}
		s.result.Anchored, err = s.anchorer.AnchorDue(ctx)
		return err
	})
	if errors.Is(err, fault.ErrOutside) {
		a.warn("%v", err)
		return nil
	}
	return err
}

// lastDay returns the last day to close: through if it is given, or else the date of the newest receipt. It is zero before genesis.
func (s *settlement) lastDay(ctx context.Context, through cdr.Day) (cdr.Day, error) {
	chains, err := s.Chains(ctx)
	if err != nil || len(chains) == 0 {
		return 0, err
	}
	if through != 0 {
		return through, nil
	}
	var newest cdr.Instant
	for _, c := range chains {
		newest = max(newest, c.NewestReceipt)
		// A day that an earlier run began to close is finished too.
		through = max(through, closedThrough(c, s.config.Zone))
	}
	return max(through, s.config.Zone.Date(newest)), nil
}

// closedThrough returns the last settlement day whose hours are all closed in a chain.
func closedThrough(c store.Chain, zone cdr.Zone) cdr.Day { return zone.SettlementDay(c.Head.Hour) - 1 }

func (s *settlement) rerate(ctx context.Context) error {
	finished, err := adjust.Rerater{DB: s.Store}.RunDue(ctx)
	for _, job := range finished {
		s.result.Rerated += job.Progress.Changed
	}
	return err
}

func (s *settlement) seal(ctx context.Context) error {
	key, err := s.signing.Current(ctx, s.Store, keys.RollupSigner)
	if err != nil {
		return err
	}
	lastHour := s.config.Zone.FirstHour(s.result.Through+1) - 1
	s.result.Sealed, err = seal.Sealer{DB: s.Store, Signer: key}.Through(ctx, lastHour)
	return err
}

func (s *settlement) mirror(ctx context.Context) error {
	_, err := archive.Mirror{DB: s.Store, Archive: s.verifier.Archive}.CatchUp(ctx)
	return err
}

func (s *settlement) encode(ctx context.Context) error {
	encoder := export.Encoder{DB: s.Store, Config: s.config, Transit: s.transit, Objects: s.courier.Objects, Scratch: s.folder.scratch()}
	encoded, err := encoder.Through(ctx, s.result.Through)
	s.result.Exported += encoded.Files
	s.result.Unexportable += encoded.Quarantined
	return err
}

func (s *settlement) sign(ctx context.Context) error {
	key, err := s.signing.Current(ctx, s.Store, keys.ExportSigner)
	if err != nil {
		return err
	}
	_, err = export.Signer{DB: s.Store, Key: key, Objects: s.courier.Objects}.SignAll(ctx)
	return err
}

func (s *settlement) invoice(ctx context.Context) (err error) {
	s.result.Invoiced, err = invoice.Issuer{DB: s.Store, Config: s.config, Objects: s.courier.Objects}.IssueDue(ctx)
	return err
}

// deliver plays the regulator too, unless a real one is set.
func (s *settlement) deliver(ctx context.Context) (err error) {
	courier := s.courier
	local := courier.SFTP.Address == "" && courier.HTTPS == nil
	if local {
		drop, startErr := sftpdrop.Start(s.folder.regulator())
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, drop.Close()) }()
		courier.SFTP = drop.Config()
	}
	delivered, err := courier.DeliverAll(ctx)
	if local {
		regulator := receiver.Receiver{Folder: s.folder.regulator(), Keys: s.verifier.Keys}
		answerErr := regulator.AnswerAll(ctx, func(cdr.Answer) error { return nil })
		err = errors.Join(err, answerErr)
	}
	answered, collectErr := courier.Collect(ctx)
	s.result.Delivered += delivered
	s.result.Acked += answered.Acked
	s.result.Refused += answered.Refused
	return errors.Join(err, collectErr)
}
