// Package deliver sends signed files to the regulator, in order, and acts on its answers.
// Every attempt and every answer is kept in the database, so any call can be repeated.
// The function deliver-export calls it, and so do cdrctl and the API.
package deliver

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/perchain"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// maxBackoff is the longest wait between two attempts.
const maxBackoff = 15 * time.Minute

// Courier delivers the files of one ledger. Any number may run at once.
type Courier struct {
	DB      *store.Store
	Objects *objects.Store
	// SFTP is tried first, if it has an address; then HTTPS, if it is set.
	SFTP  regulator.SFTPConfig
	HTTPS *regulator.HTTPS
	// Backoff is the wait after a file's first failed attempt. It doubles with each.
	Backoff time.Duration
	Log     *slog.Logger // optional
}

// DeliverAll sends each signed file that has not arrived, and returns how many
// did. An operator's files go in order: one that fails, or waits for its next
// attempt, holds back those after it, so the regulator never sees a gap. An
// accepted file that is sent again holds back none. Every attempt is written to the database.
func (c Courier) DeliverAll(ctx context.Context) (int, error) {
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	return perchain.Count(ctx, c.DB, func(chain store.Chain) (int, error) {
		return c.deliverFilesOf(ctx, chain.Operator)
	})
}

func (c Courier) deliverFilesOf(ctx context.Context, operator cdr.OperatorID) (delivered int, err error) {
	trip := trip{Courier: c}
	defer trip.hangUp()
	var resendErr error // the first failure to send an accepted file again
	err = c.DB.WithUndelivered(ctx, operator, func(file store.File) error {
		if err := pacing.PauseBefore(ctx, delivered); err != nil {
			return err
		}
		err := trip.deliver(ctx, file)
		if err == nil {
			delivered++
			return nil
		}
		err = fmt.Errorf("deliver %s: %w", file.FileName, err)
		if file.DeliveryState != cdr.DeliveryAcked {
			return err
		}
		// The regulator has this file already, so the later ones need not wait for it.
		// The fault may be this file's alone, so the next gets a link of its own.
		resendErr = cmp.Or(resendErr, err)
		trip.hangUp()
		trip.sftpFailed = false
		return nil
	})
	if errors.Is(err, pacing.ErrPaused) { // adding resendErr would hide that there is more to do
		return delivered, err
	}
	return delivered, errors.Join(err, resendErr)
}

// trip is the delivery of one operator's files.
type trip struct {
	Courier
	link *regulator.SFTP // made when there is something to send
	// sftpFailed sends the later files straight to HTTPS, so that each does not wait for SFTP to fail.
	sftpFailed bool
}

func (t *trip) hangUp() {
	if t.link != nil {
		_ = t.link.Close() // each file's outcome is known already
		t.link = nil
	}
}

// deliver tries SFTP and then HTTPS, unless the file must still wait after its last failure.
func (t *trip) deliver(ctx context.Context, file store.File) error {
	// The wait is kept in the database, so no storm of wake-ups can shorten it.
	// A failure in the future means that the clock has stepped back, which must not lengthen it.
	backoff := pacing.Backoff{First: t.Backoff, Most: maxBackoff}
	wait := backoff.After(file.Retries+1) - file.SinceStep.Abs()
	if file.Step == cdr.DeliveryFailed && wait > 0 {
		return fmt.Errorf("the next attempt is in %s; the last failed: %s", wait.Round(time.Second), file.LastError)
	}
	var sftpErr error
	if t.SFTP.Address != "" && !t.sftpFailed {
		sftpErr = t.attempt(ctx, file, cdr.DeliveredSFTP, t.putSFTP)
		t.sftpFailed = sftpErr != nil
		if sftpErr == nil || t.HTTPS == nil {
			return sftpErr
		}
	}
	if t.HTTPS == nil {
		return errors.New("neither SFTP nor HTTPS is set")
	}
	if err := t.attempt(ctx, file, cdr.DeliveredAPI, t.HTTPS.Put); err != nil {
		return errors.Join(sftpErr, err)
	}
	return nil
}

// putFunc stores one file with the regulator. The same bytes again are no error.
type putFunc func(ctx context.Context, name string, sha256 [32]byte, size int64, content io.Reader) error

// attempt uploads a file by one channel, and notes the start and the outcome in the database.
func (t *trip) attempt(ctx context.Context, file store.File, success cdr.DeliveryState, put putFunc) error {
	if err := t.DB.AddDeliveryStep(ctx, file, cdr.DeliveryUploading, ""); err != nil {
		return err
	}
	if err := t.upload(ctx, file, put); err != nil {
		t.Log.WarnContext(ctx, "delivery failed", "file", file.FileName, "error", err)
		// PostgreSQL stores neither NUL nor invalid UTF-8, and the error may quote the server.
		reason := strings.ReplaceAll(err.Error(), "\x00", "")
		reason = strings.ToValidUTF8(reason, "?")
		return errors.Join(err, t.DB.AddDeliveryStep(ctx, file, cdr.DeliveryFailed, reason))
	}
	t.Log.InfoContext(ctx, "delivered", "file", file.FileName, "state", success)
	return t.DB.AddDeliveryStep(ctx, file, success, "")
}

// upload sends a file, then its manifest, and last its signature.
func (t *trip) upload(ctx context.Context, file store.File, put putFunc) error {
	stored, err := t.Objects.Open(ctx, objects.ExportKey(file.Export))
	if err != nil {
		return err
	}
	err = put(ctx, file.FileName, file.SHA256, file.Size, stored)
	err = errors.Join(err, stored.Close())
	if err != nil {
		return err
	}
	for _, sidecar := range objects.Sidecars(file.Manifest, file.Signature) {
		content := sidecar.Content
		name := file.FileName + sidecar.Suffix
		if err := put(ctx, name, sha256.Sum256(content), int64(len(content)), bytes.NewReader(content)); err != nil {
			return err
		}
	}
	return nil
}

func (t *trip) putSFTP(ctx context.Context, name string, sha256 [32]byte, _ int64, content io.Reader) error {
	if err := t.dial(ctx); err != nil {
		return err
	}
	return t.link.Put(ctx, name, sha256, content)
}

func (t *trip) dial(ctx context.Context) (err error) {
	if t.link == nil {
		t.link, err = regulator.DialSFTP(ctx, t.SFTP)
	}
	return err
}
