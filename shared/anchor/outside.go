package anchor

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/timestamp"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/translog"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/witness"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

// Outside is who vouches for the log besides us. The zero value is no one.
type Outside struct {
	// TimeStampURL, if set, is an RFC 3161 authority whose certificate is under TimeStampRoots.
	TimeStampURL   string
	TimeStampRoots *x509.CertPool

	witnesses []witness.Witness
}

// maxWitnesses keeps a checkpoint small enough for a proof.
const maxWitnesses = 8

// SetWitnesses reads a list in which each witness's URL is followed by its verifier key.
func (o *Outside) SetWitnesses(list string) error {
	words := strings.Fields(strings.ReplaceAll(list, ",", " "))
	if o.witnesses = nil; len(words)%2 != 0 || len(words) > 2*maxWitnesses {
		return fmt.Errorf("must be up to %d pairs of a URL and a verifier key", maxWitnesses)
	}
	for pair := range slices.Chunk(words, 2) {
		w, err := witness.New(pair[0], pair[1])
		if err != nil {
			return err
		}
		if slices.ContainsFunc(o.witnesses, func(other witness.Witness) bool { return other.Name == w.Name }) {
			return fmt.Errorf("names %s twice", w.Name)
		}
		o.witnesses = append(o.witnesses, w)
	}
	return nil
}

// attest asks each outsider who has not vouched for the newest checkpoint. That covers every earlier one.
func (l *log) attest(ctx context.Context) (err error) {
	var missing error
	for _, w := range l.Outside.witnesses {
		if slices.Contains(l.checkpoint.Witnesses, w.Name) {
			continue
		}
		line, failure := w.Cosign(ctx, l.checkpoint.Note, 0, func(size int64) ([]cdr.Hash, error) {
			return translog.ProveGrowth(ctx, l.Objects.ReadLog, l.tree, size)
		})
		if missing = errors.Join(missing, failure); failure == nil {
			err = errors.Join(err, l.DB.AddAttestation(ctx, l.tree.Size, w.Name, line))
		}
	}
	if l.Outside.TimeStampURL != "" && l.checkpoint.TimeStamp == nil {
		token, failure := timestamp.Request(ctx, l.Outside.TimeStampURL, l.checkpoint.Note)
		if failure == nil {
			_, failure = timestamp.Verify(token, l.checkpoint.Note, l.Outside.TimeStampRoots)
		}
		if missing = errors.Join(missing, failure); failure == nil {
			err = errors.Join(err, l.keepTimeStamp(ctx, token))
		}
	}
	if err == nil {
		l.checkpoint, err = l.DB.Checkpoint(ctx, l.tree.Size)
	}
	if err == nil {
		err = l.writeCheckpoint(ctx)
	}
	if err == nil && missing != nil {
		err = fmt.Errorf("%w: %w", fault.ErrOutside, missing)
	}
	return err
}

func (l *log) keepTimeStamp(ctx context.Context, token []byte) error {
	if err := l.Objects.Replace(ctx, objects.LogKey(translog.TimeStampPath(l.tree.Size)), token); err != nil {
		return err
	}
	return l.DB.AddAttestation(ctx, l.tree.Size, "", token)
}
