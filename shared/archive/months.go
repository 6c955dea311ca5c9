package archive

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"reflect"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/trust"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/volume"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Archiver moves the months of one ledger out of the database, and back. Any number may run at once.
type Archiver struct {
	DB      *store.Store
	Archive *objects.Locked
	Keys    keys.Folder // only its public keys are read
}

// ArchiveDue drops each month that ended over 13 months ago and has no obstacle, and returns the months
// that it dropped. [store.Store.Months] says why any other stays.
func (a Archiver) ArchiveDue(ctx context.Context) (dropped []store.Archived, err error) {
	err = a.DB.WithMonths(ctx, func() error {
		months, failures := a.DB.Months(ctx)
		for _, m := range months {
			if !m.Due || len(m.Obstacles) > 0 {
				continue
			}
			archived, err := a.archive(ctx, m)
			switch {
			case err == nil:
				dropped = append(dropped, archived)
			case errors.Is(err, pacing.ErrPaused):
				return cmp.Or(failures, err)
			default:
				failures = errors.Join(failures, fmt.Errorf("%s is not archived: %w", m.Month, err))
			}
		}
		return failures
	})
	return dropped, err
}

// archive proves that the archive has all of a month, and only then drops the month from the database.
func (a Archiver) archive(ctx context.Context, m store.MonthStatus) (done store.Archived, err error) {
	unchecked, err := a.DB.UncheckedVolumes(ctx, m.Month)
	if err != nil {
		return done, err
	}
	public := &trust.Keys{Folder: a.Keys}
	for i, v := range unchecked {
		if err := pacing.PauseBefore(ctx, i); err != nil {
			return done, err
		}
		if err := a.check(ctx, v, public, func(*cdr.Row) error { return ctx.Err() }); err != nil {
			return done, err
		}
		if err := a.checkRetention(ctx, v); err != nil {
			return done, err
		}
		if err := a.DB.NoteVolumeChecked(ctx, v); err != nil {
			return done, err
		}
	}
	done, err = a.writeIndex(ctx, m)
	if err != nil {
		return done, err
	}
	if err := a.checkUnlocked(ctx, m.Month); err != nil {
		return done, err
	}
	return done, a.DB.DropMonth(ctx, done)
}

// checkUnlocked hashes once more each volume that has no version, as in a folder. Unlike S3,
// a folder has no lock, so the volume may have changed since it was read back.
func (a Archiver) checkUnlocked(ctx context.Context, month cdr.Month) error {
	volumes, err := a.DB.MonthVolumes(ctx, month)
	if err != nil {
		return err
	}
	for _, v := range volumes {
		if v.Version != "" {
			continue
		}
		err := volume.Open(ctx, a.Archive, v.Operator, v.FirstHour, func(r *volume.Reader) error { return r.Is(v) })
		if err != nil {
			return err
		}
	}
	return nil
}

// check visits a volume's rows, and fails unless it is sound and is the one that was written.
func (a Archiver) check(ctx context.Context, v cdr.Volume, public *trust.Keys, visit func(*cdr.Row) error) error {
	found, err := readBack(ctx, a.DB, a.Archive, v.Operator, v.FirstHour, public, visit)
	if err == nil && !reflect.DeepEqual(found, v) {
		err = chain.Break{Operator: v.Operator, Hour: v.FirstHour, Problem: "the archive's volume is not the one that was written"}
	}
	return err
}

// checkRetention fails if a volume has a lock that ends too soon.
func (a Archiver) checkRetention(ctx context.Context, v cdr.Volume) error {
	key := volume.Key(v.Operator, v.FirstHour)
	until, err := a.Archive.RetainedUntil(ctx, key, objects.Version(v.Version))
	if err == nil && !until.IsZero() && until.Before(retention(v.LastHour.Start().Time())) {
		err = fmt.Errorf("%s is locked only until %s; extend that", key, until.Format(time.DateOnly))
	}
	return err
}

// writeIndex stores the month's index, and reads it back.
func (a Archiver) writeIndex(ctx context.Context, m store.MonthStatus) (done store.Archived, err error) {
	index, err := a.index(ctx, m.Month)
	if err != nil {
		return done, err
	}
	key := volume.IndexKey(m.Month)
	text, _ := json.Marshal(index) // it has no value that can fail
	_, err = a.Archive.Create(ctx, key, retention(time.Now()), func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	})
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return done, err
	}
	stored, version, err := a.Archive.Open(ctx, key, "")
	if err != nil {
		return done, err
	}
	sum, _, err := safefile.NewHashingReader(stored).Finish()
	err = errors.Join(err, stored.Close())
	if err == nil && sum != sha256.Sum256(text) {
		err = fmt.Errorf("the archive has another %s", key)
	}
	return store.Archived{
		Month: m.Month, Records: m.Records, Volumes: len(index.Volumes),
		IndexURI: a.Archive.URI(key), IndexVersion: string(version), IndexSHA256: sum,
	}, err
}

func (a Archiver) index(ctx context.Context, month cdr.Month) (index volume.Index, err error) {
	index = volume.Index{Type: volume.IndexType, Month: month, DataKeys: []volume.DataKey{}}
	index.Volumes, err = a.DB.MonthVolumes(ctx, month)
	listed := map[[16]byte]bool{}
	for _, v := range index.Volumes {
		for _, id := range v.DataKeys {
			if listed[id] {
				continue
			}
			key, err := a.DB.DataKey(ctx, id)
			if err != nil {
				return index, err
			}
			listed[id] = true
			wrapped := volume.DataKey{ID: hex.EncodeToString(id[:]), Scope: key.Scope, Wrapped: key.Wrapped}
			index.DataKeys = append(index.DataKeys, wrapped)
		}
	}
	return index, err
}

// Restore brings a month back into the database, under a legal hold with the action's ticket.
// It returns how many records the month has.
func (a Archiver) Restore(ctx context.Context, month cdr.Month, by store.Action) (records int64, err error) {
	if err := by.Justified(); err != nil {
		return 0, err
	}
	public := &trust.Keys{Folder: a.Keys}
	err = a.DB.WithMonths(ctx, func() error {
		return a.DB.RestoreMonth(ctx, month, by, func(visit func(*cdr.Row) error) error {
			volumes, err := a.DB.MonthVolumes(ctx, month)
			for _, v := range volumes {
				records += v.Records
				if err == nil {
					err = a.check(ctx, v, public, visit)
				}
			}
			return err
		})
	})
	return records, err
}
