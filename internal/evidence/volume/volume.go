// Package volume writes, reads and checks the objects of the archive: JSON Lines
// in gzip, with the rollups of some hours and then their rows. Reading gives back
// exactly what was written, or reports damage. Package archive writes volumes,
// and it, store, verify and audit read them.
package volume

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/gzip"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

// Suffix ends the name of every volume.
const Suffix = ".jsonl.gz"

// Key returns the key of the volume that starts at an hour. It does not depend on where the volume
// ends, so a history has one place, and whoever has only the archive can follow it.
func Key(operator cdr.OperatorID, first cdr.Hour) objects.Key {
	return objects.Key(fmt.Sprintf("%s/%s/%s%s", first.Month(), operator, first.Start().Time().Format("2006-01-02T15"), Suffix))
}

// Write writes the rollups, and then the rows that eachRow visits.
func Write(w io.Writer, rollups []cdr.Rollup, eachRow func(visit func(*cdr.Row) error) error) (cdr.Volume, error) {
	v := spanning(rollups)
	hash := sha256.New()
	// The compressor writes a few hundred bytes at a time.
	packed := bufio.NewWriterSize(io.MultiWriter(w, hash, (*counter)(&v.Size)), 256<<10)
	out, _ := gzip.NewWriterLevel(packed, gzip.BestSpeed) // the level is valid
	for _, rollup := range rollups {
		if err := json.NewEncoder(out).Encode(rollup); err != nil {
			return v, err
		}
	}
	var line []byte
	err := eachRow(func(row *cdr.Row) error {
		noteRow(&v, row)
		line = append(appendRow(line[:0], row), '\n')
		_, err := out.Write(line)
		return err
	})
	closeErr := out.Close()
	flushErr := packed.Flush()
	v.SHA256 = cdr.Hash(hash.Sum(nil))
	return v, cmp.Or(err, closeErr, flushErr)
}

// counter counts the bytes that are written to it.
type counter int64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}

// spanning describes a volume of the rollups' hours that has no rows yet.
func spanning(rollups []cdr.Rollup) cdr.Volume {
	first, last := rollups[0], rollups[len(rollups)-1]
	return cdr.Volume{Operator: first.Operator, FirstHour: first.Hour, LastHour: last.Hour, DataKeys: [][16]byte{}}
}

// maxDataKeys bounds the memory that a forged volume can take. A true one needs
// a key for each day of the records that it adjusts.
const maxDataKeys = 10_000

// noteRow adds a row to a volume's count, its range of ids and its data keys.
func noteRow(v *cdr.Volume, row *cdr.Row) {
	v.Records++
	if v.Records == 1 || bytes.Compare(row.ID[:], v.LeastID[:]) < 0 {
		v.LeastID = row.ID
	}
	if bytes.Compare(row.ID[:], v.GreatestID[:]) > 0 {
		v.GreatestID = row.ID
	}
	if id := cdr.DataKeyOf(row.Numbers); len(v.DataKeys) < maxDataKeys && !slices.Contains(v.DataKeys, id) {
		v.DataKeys = append(v.DataKeys, id)
	}
}
