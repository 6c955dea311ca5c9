package main

import (
	"cmp"
	"context"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/anchor"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/proof"
)

func getProof(ctx context.Context, c *call) (reply, error) {
	var id cdr.RecordID
	c.read("cdrId", &id)
	since, err := strconv.ParseInt(cmp.Or(c.text("since"), "0"), 10, 64)
	if err != nil || since < 0 {
		return reply{}, fault.Invalid.Errorf("since: not the size of a checkpoint")
	}
	if c.err != nil {
		return reply{}, c.err
	}
	prover := proof.Prover{DB: c.DB, Objects: c.objects}
	return ok(prover.Prove(ctx, id, since))
}

func getCheckpoint(ctx context.Context, c *call) (reply, error) {
	log, err := anchor.Describe(ctx, c.DB, c.publicKeys, "")
	if err == nil && log.Size == 0 {
		err = fault.NotFound.Errorf("no day is anchored yet")
	}
	return ok(log, err)
}
