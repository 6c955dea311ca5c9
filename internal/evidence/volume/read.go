package volume

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/klauspost/compress/gzip"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

const (
	maxLine    = 64 << 10
	maxRollups = 26 // a day on which the clocks go back has 25
	maxFaults  = 1000
)

// Reader reads a volume once. Damage is a [chain.Break]; any other error is the storage's.
type Reader struct {
	// Rollups are of consecutive hours of one operator. There is at least one.
	Rollups []cdr.Rollup

	volume cdr.Volume
	source *safefile.HashingReader
	lines  *bufio.Scanner
	number int  // of the line in hand
	inHand bool // there is one
}

// NewReader reads a volume's rollups.
func NewReader(from io.Reader) (*Reader, error) {
	r := &Reader{source: safefile.NewHashingReader(from)}
	text, err := gzip.NewReader(r.source)
	if err != nil {
		return nil, r.damaged("not gzip: %v", err)
	}
	r.lines = bufio.NewScanner(text)
	r.lines.Buffer(make([]byte, maxLine), maxLine)
	for r.next(); r.inHand && bytes.HasPrefix(r.lines.Bytes(), []byte(`{"type":`)); r.next() {
		var rollup cdr.Rollup
		err := json.Unmarshal(r.lines.Bytes(), &rollup)
		written, _ := json.Marshal(rollup) // it has no value that can fail
		n := len(r.Rollups)
		if err != nil || !bytes.Equal(written, r.lines.Bytes()) || rollup.Type != cdr.RollupType || n == maxRollups ||
			n > 0 && (rollup.Operator != r.Rollups[0].Operator || rollup.Hour != r.Rollups[n-1].Hour+1) {
			return nil, r.damaged("line %d is not the next hour's rollup", r.number)
		}
		r.Rollups = append(r.Rollups, rollup)
	}
	if len(r.Rollups) == 0 || r.lines.Err() != nil && !r.inHand {
		return nil, r.damaged("its rollups cannot be read")
	}
	r.volume = spanning(r.Rollups)
	return r, nil
}

// ErrMissing means that the archive has no volume that starts at an hour.
var ErrMissing = errors.New("the volume is missing")

// Open hands read the volume that starts at an hour, as it was first written.
func Open(ctx context.Context, archive *objects.Locked, operator cdr.OperatorID, first cdr.Hour, read func(*Reader) error) error {
	key := Key(operator, first)
	stored, version, err := archive.Open(ctx, key, "")
	if errors.Is(err, fs.ErrNotExist) {
		return missingError{chain.Break{Operator: operator, Hour: first, Problem: fmt.Sprint("the archive has no ", key)}}
	} else if err != nil {
		return err
	}
	defer func() { _ = stored.Close() }() // what was read is hashed
	r, err := NewReader(stored)
	if err == nil && (r.volume.Operator != operator || r.volume.FirstHour != first) {
		err = chain.Break{Problem: "it holds other hours"}
	}
	if err == nil {
		r.volume.Version = string(version)
		err = read(r)
	}
	if b, broken := errors.AsType[chain.Break](err); broken && b.Operator == "" {
		return chain.Break{Operator: operator, Hour: first, Problem: fmt.Sprintf("the archive's %s: %s", key, b.Problem)}
	}
	return err
}

type missingError struct{ chain.Break }

func (e missingError) Unwrap() []error { return []error{e.Break, ErrMissing} }

func (r *Reader) next() {
	r.inHand = r.lines.Scan()
	r.number++
}

func (r *Reader) damaged(format string, args ...any) error {
	_, _, err := r.source.Finish()
	return cmp.Or[error](err, chain.Break{Problem: fmt.Sprintf(format, args...)})
}

// EachRow visits the rows. A row is valid only during its visit.
func (r *Reader) EachRow(visit func(*cdr.Row) error) error {
	return r.eachRow(visit, func(b chain.Break) error { return b })
}

func (r *Reader) eachRow(visit func(*cdr.Row) error, found func(chain.Break) error) (err error) {
	var row cdr.Row
	for ; r.inHand; r.next() {
		if parseRow(r.lines.Bytes(), &row) && row.Operator == r.volume.Operator && row.Hour >= r.volume.FirstHour && row.Hour <= r.volume.LastHour {
			count(&r.volume, &row)
			err = visit(&row)
		} else if r.lines.Err() == nil { // else the line was cut short
			err = found(chain.Break{Problem: fmt.Sprintf("line %d is altered, or is no row of these hours", r.number)})
		}
		if err != nil {
			return err
		}
	}
	if err := r.lines.Err(); err != nil {
		return r.damaged("it cannot be read to its end: %v", err)
	}
	return nil
}

// Finish reads to the end, and describes the volume. It knows only of the rows that were visited.
func (r *Reader) Finish() (_ cdr.Volume, err error) {
	r.volume.SHA256, r.volume.Size, err = r.source.Finish()
	return r.volume, err
}

// Is reads to the end, and fails unless this is the volume that was written as v.
func (r *Reader) Is(v cdr.Volume) error {
	found, err := r.Finish()
	if err == nil && (found.SHA256 != v.SHA256 || found.Version != v.Version || found.LastHour != v.LastHour) {
		return chain.Break{Problem: "it is not the one that was written"}
	}
	return err
}
