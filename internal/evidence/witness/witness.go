// Package witness has checkpoints cosigned, by the protocol of c2sp.org/tlog-witness.
// It returns no cosignature that it has not verified. Package anchor asks for
// cosignatures, and package audit checks them.
package witness

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	neturl "net/url"
	"strconv"

	"github.com/transparency-dev/formats/log"
	"golang.org/x/mod/sumdb/note"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safehttp"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// errOtherHistory means that the witness has cosigned a tree that the checkpoint
// does not extend: one with other entries, or with more. Unless a later
// checkpoint overtook this one, the log was rewritten or rolled back.
var errOtherHistory = errors.New("it holds another history of the log")

// maxAsks allows for a wrong first guess at the witness's size, and one race.
const maxAsks = 3

// Witness is a client of one witness. It is safe for concurrent use.
type Witness struct {
	// Name is that of its key.
	Name string

	url      string
	verifier note.Verifier
}

// New returns the witness whose submission prefix is url. A plain Ed25519 vkey
// stands for the cosignature/v1 key with the same bytes.
func New(url, vkey string) (Witness, error) {
	verifier, err := newVerifier(vkey)
	if err != nil {
		return Witness{}, err
	}
	prefix, err := neturl.Parse(url)
	if err != nil || prefix.Host == "" || (prefix.Scheme != "https" && prefix.Scheme != "http") {
		return Witness{}, fmt.Errorf("witness %s needs an http:// or https:// URL", verifier.Name())
	}
	return Witness{verifier.Name(), prefix.JoinPath("add-checkpoint").String(), verifier}, nil
}

// Cosign returns the witness's signature line, verified and ready to append to
// the checkpoint. known is the size that it last cosigned, or any guess. prove
// returns the consistency proof from an earlier size. The call can be repeated.
func (w Witness) Cosign(ctx context.Context, checkpoint []byte, known int64, prove func(oldSize int64) ([]cdr.Hash, error)) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, safehttp.Timeout)
	defer cancel()
	answer, err := w.submit(ctx, checkpoint, known, prove)
	var line []byte
	if err == nil {
		line, err = w.ownLine(checkpoint, answer)
	}
	if err != nil {
		return nil, fmt.Errorf("witness %s: %w", w.Name, err)
	}
	return line, nil
}

// submit returns the answer of a witness that has accepted the checkpoint.
func (w Witness) submit(ctx context.Context, checkpoint []byte, old int64, prove func(int64) ([]cdr.Hash, error)) ([]byte, error) {
	var parsed log.Checkpoint
	if _, err := parsed.Unmarshal(checkpoint); err != nil {
		return nil, err
	}
	size := int64(parsed.Size)
	if old < 0 || old > size {
		old = 0
	}
	for range maxAsks {
		var path []cdr.Hash
		if 0 < old && old < size {
			var err error
			path, err = prove(old)
			if err != nil {
				return nil, fmt.Errorf("prove growth from size %d: %w", old, err)
			}
		}
		status, answer, err := safehttp.Post(ctx, w.url, "text/plain; charset=utf-8", request(old, path, checkpoint))
		if err != nil || status == http.StatusOK {
			return answer, err
		}
		old, err = retrySize(status, answer, old, size)
		if err != nil {
			return nil, err
		}
	}
	return nil, errors.New("the size that it holds keeps changing")
}

func request(old int64, path []cdr.Hash, checkpoint []byte) []byte {
	body := fmt.Appendf(nil, "old %d\n", old)
	for _, hash := range path {
		body = base64.StdEncoding.AppendEncode(body, hash[:])
		body = append(body, '\n')
	}
	body = append(body, '\n')
	return append(body, checkpoint...)
}

// retrySize returns the size to prove growth from after a refusal, or why there is none.
func retrySize(status int, answer []byte, old, size int64) (int64, error) {
	switch status {
	case http.StatusConflict:
		// The answer is the size that the witness last cosigned.
		digits := bytes.TrimSuffix(answer, []byte("\n"))
		number, err := strconv.ParseUint(string(digits), 10, 63)
		held := int64(number)
		switch {
		case err == nil && held > size:
			return 0, fmt.Errorf("%w: it has cosigned size %d, and this is size %d", errOtherHistory, held, size)
		case err == nil && held != old:
			return held, nil
		case old == size: // some witnesses say this with a 422
			return 0, fmt.Errorf("%w: it has another root for size %d", errOtherHistory, size)
		}
	case http.StatusUnprocessableEntity:
		return 0, fmt.Errorf("%w: size %d does not extend what it has at size %d", errOtherHistory, size, old)
	case http.StatusNotFound:
		return 0, errors.New("it answered 404: it does not know the log's origin, or the URL is wrong")
	case http.StatusForbidden:
		return 0, errors.New("it answered 403: it does not know the log's key")
	}
	return 0, fmt.Errorf("it answered %d %.100q", status, answer)
}

// ownLine picks the witness's line from its answer, which may hold those of other keys too.
func (w Witness) ownLine(checkpoint, answer []byte) ([]byte, error) {
	// A blank line would make part of the answer the text that is verified.
	if bytes.HasPrefix(answer, []byte("\n")) || bytes.Contains(answer, []byte("\n\n")) {
		return nil, errors.New("its answer is not signature lines")
	}
	// The checkpoint's own lines are left out: one may be an earlier one of this witness.
	text, _, _ := bytes.Cut(checkpoint, []byte("\n\n"))
	signature, _, err := cosignature(fmt.Appendf(nil, "%s\n\n%s", text, answer), w.verifier)
	if err != nil {
		return nil, err
	}
	return fmt.Appendf(nil, "— %s %s\n", signature.Name, signature.Base64), nil
}
