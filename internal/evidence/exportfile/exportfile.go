// Package exportfile reads an exported file of any type, and checks its content against its manifest.
// Packages verify, audit and receiver call it, so that all three judge a file alike.
package exportfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ancillary"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// Found is what reading a file showed.
type Found struct {
	SHA256 cdr.Hash
	Size   int64
	// Fault, if set, is what is wrong with the content. Its text goes on from "the file", as in "is not valid TAP".
	Fault error
}

// Visit is given what a file states of each record. The slices are valid only during the call.
type Visit func(id, rowHash []byte, amount cdr.Amount)

// Read reads a file to its end. Its error is only that of r, so that storage
// that fails is not taken for a file that is broken.
func Read(r io.Reader, manifest cdr.Export, visit Visit) (Found, error) {
	source := safefile.NewHashingReader(r)
	read := readTAP
	if manifest.Type == cdr.CSVAncillary {
		read = readCSV
	}
	fault := read(source, manifest, visit)
	sum, size, err := source.Finish()
	return Found{sum, size, fault}, err
}

var errNotAsStated = errors.New("has a count, total or currency that is not what its manifest says")

func readTAP(r io.Reader, manifest cdr.Export, visit Visit) error {
	summary, err := tap.Check(r, func(event *tap.ReadEvent) error {
		visit(event.Item("CdrId:"), event.Item("RowHash:"), cdr.Amount(event.Charge))
		return nil
	})
	if err == nil {
		err = summary.CheckName(manifest.FileName)
	}
	if err != nil {
		return fmt.Errorf("is not valid TAP: %w", err)
	}
	namedAsRAP := strings.HasPrefix(manifest.FileName, "R")
	if summary.Sequence != tap.WireSequence(manifest.Sequence) || namedAsRAP != (manifest.Type == cdr.RAP15) {
		return errors.New("is not of the type or number that its manifest says")
	}
	total := cdr.Sum{}.Add(cdr.Amount(summary.TotalCharge))
	otherCurrency := summary.Events > 0 && summary.Currency != string(manifest.Currency)
	if summary.Events != manifest.Records || total != manifest.TotalCharge || otherCurrency {
		return errNotAsStated
	}
	return nil
}

func readCSV(r io.Reader, manifest cdr.Export, visit Visit) error {
	var lines int64
	err := ancillary.Read(bufio.NewReaderSize(r, 128<<10), func(id, rowHash []byte, change cdr.Amount) {
		lines++
		visit(id, rowHash, change)
	})
	switch {
	case err != nil:
		return fmt.Errorf("is not valid CSV: %w", err)
	case lines != manifest.Records:
		return errNotAsStated
	}
	return nil
}
