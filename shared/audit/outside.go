package audit

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/timestamp"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/witness"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// checkOutside checks a checkpoint's cosignatures and time stamp, for each witness and authority in the keys folder.
func (a *audit) checkOutside(place chain.Break, size int64, signed, token []byte) error {
	vkeys, err := a.keyFiles(".vkey")
	if err != nil {
		return err
	}
	text, lines, _ := bytes.Cut(signed, []byte("\n\n"))
	unknown := bytes.Count(lines, []byte("\n")) - 1 // every signature but our own, until its witness is found
	for vkey := range strings.FieldsSeq(string(vkeys)) {
		name, at, err := witness.Verify(signed, vkey)
		switch {
		case err == nil:
			unknown--
			a.note("Witness %s had seen the log's first %d entries by %s.", name, size, at.UTC().Format(time.RFC3339))
		case errors.Is(err, witness.ErrNotCosigned):
			a.note("Witness %s has not cosigned the checkpoint of %d entries.", name, size)
		case name == "":
			return fmt.Errorf("a .vkey file in %s: %w", a.Keys, err)
		default:
			if err := a.fault(place, err.Error()); err != nil {
				return err
			}
		}
	}
	if unknown > 0 {
		a.note("Not checked, for want of a .vkey file among the keys: %d of the cosignatures.", unknown)
	}
	// The stamp is of the note as we signed it: with only its first signature.
	ours, _, _ := bytes.Cut(lines, []byte("\n"))
	return a.checkTimeStamp(place, size, fmt.Appendf(nil, "%s\n\n%s\n", text, ours), token)
}

func (a *audit) checkTimeStamp(place chain.Break, size int64, note, token []byte) error {
	pem, err := a.keyFiles(".tsa.pem")
	if err != nil {
		return err
	}
	roots := x509.NewCertPool()
	trusted := roots.AppendCertsFromPEM(pem)
	switch {
	case !trusted && len(pem) > 0:
		return fmt.Errorf("the .tsa.pem files in %s hold no certificate", a.Keys)
	case !trusted && token != nil:
		a.note("Not checked, for want of a .tsa.pem file among the keys: the time stamp.")
	case trusted && token == nil:
		a.note("The checkpoint of %d entries has no time stamp here.", size)
	case trusted:
		at, err := timestamp.Verify(token, note, roots)
		if err != nil {
			return a.fault(place, err.Error())
		}
		a.note("A time stamp shows that the log had its first %d entries by %s.", size, at.UTC().Format(time.RFC3339))
	}
	return nil
}

// keyFiles returns the text of every file in the keys folder whose name ends in suffix, with a newline after each.
func (a *audit) keyFiles(suffix string) (all []byte, err error) {
	entries, err := os.ReadDir(string(a.Keys))
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), suffix) {
			text, err := readSmall(filepath.Join(string(a.Keys), entry.Name()))
			if err != nil {
				return nil, err
			}
			all = append(all, text...)
			all = append(all, '\n')
		}
	}
	return all, err
}
