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

// Anchorer returns one that lacks only its database and its key.
func (e *Env) Anchorer(ctx context.Context) anchor.Anchorer {
	a := anchor.Anchorer{Objects: e.Objects(ctx), Origin: e.Get(LogOrigin)}
	e.Fail(witnessList, a.Outside.SetWitnesses(e.Get(witnessList)))
	if url := e.URL(timeStampURL, "https", "http"); url != nil {
		e.Require(timeStampCA, "the authority's root certificate in PEM")
		a.Outside.TimeStampURL, a.Outside.TimeStampRoots = url.String(), e.authorities(timeStampCA)
	}
	return a
}
