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
	o.witnesses = nil
	if len(words)%2 != 0 || len(words) > 2*maxWitnesses {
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

// attest asks each outsider who has not yet vouched for the newest checkpoint, and publishes their answers.
// Earlier checkpoints need no more asking: whoever vouches for the newest vouches for them too.
func (l *log) attest(ctx context.Context) error {
	var missing error // the outsiders' failures
	var unsaved error // our own failures to keep their answers
	prove := func(size int64) ([]cdr.Hash, error) {
		return translog.ProveGrowth(ctx, l.Objects.ReadLog, l.tree, size)
	}
	for _, w := range l.Outside.witnesses {
		if slices.Contains(l.checkpoint.Witnesses, w.Name) {
			continue
		}
		line, err := w.Cosign(ctx, l.checkpoint.Note, 0, prove)
		missing = errors.Join(missing, err)
		if err == nil {
			unsaved = errors.Join(unsaved, l.DB.AddAttestation(ctx, l.tree.Size, w.Name, line))
		}
	}
	if l.Outside.TimeStampURL != "" && l.checkpoint.TimeStamp == nil {
		token, err := l.Outside.timeStamp(ctx, l.checkpoint.Note)
		missing = errors.Join(missing, err)
		if err == nil {
			unsaved = errors.Join(unsaved, l.keepTimeStamp(ctx, token))
		}
	}
	if unsaved != nil {
		return unsaved
	}

	// Read the checkpoint back, now with its cosignatures.
	var err error
	l.checkpoint, err = l.DB.Checkpoint(ctx, l.tree.Size)
	if err != nil {
		return err
	}
	if err := l.writeCheckpoint(ctx); err != nil {
		return err
	}
	if missing != nil {
		return fmt.Errorf("%w: %w", fault.ErrOutside, missing)
	}
	return nil
}

// timeStamp gets a time stamp of note, and checks it against the roots.
func (o *Outside) timeStamp(ctx context.Context, note []byte) ([]byte, error) {
	token, err := timestamp.Request(ctx, o.TimeStampURL, note)
	if err != nil {
		return nil, err
	}
	_, err = timestamp.Verify(token, note, o.TimeStampRoots)
	return token, err
}

func (l *log) keepTimeStamp(ctx context.Context, token []byte) error {
	if err := l.Objects.Replace(ctx, objects.LogKey(translog.TimeStampPath(l.tree.Size)), token); err != nil {
		return err
	}
	return l.DB.AddAttestation(ctx, l.tree.Size, "", token)
}
