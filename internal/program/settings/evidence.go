package settings

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/shared/anchor"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

// Archive returns the write-once storage.
func (e *Env) Archive(ctx context.Context) *objects.Locked {
	return storage(ctx, e, ArchiveURL, objects.LockedInFolder, objects.LockedInS3)
}

// Anchorer returns an anchorer, to which the caller must add the database and the key.
func (e *Env) Anchorer(ctx context.Context) anchor.Anchorer {
	a := anchor.Anchorer{Objects: e.Objects(ctx), Origin: e.Get(LogOrigin)}
	err := a.Outside.SetWitnesses(e.Get(witnessList))
	e.Fail(witnessList, err)
	if url := e.URL(timeStampURL, "https", "http"); url != nil {
		e.Require(timeStampCA, "the authority's root certificate in PEM")
		a.Outside.TimeStampURL = url.String()
		a.Outside.TimeStampRoots = e.authorities(timeStampCA)
	}
	return a
}
