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
	number int  // of the line in hand, from 1
	inHand bool // lines has a line that is not dealt with yet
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
		rollup, exact := parseRollup(r.lines.Bytes())
		if !exact || !r.comesNext(rollup) {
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

// parseRollup reads a line, and reports whether it is exactly what [Write] writes for a rollup.
func parseRollup(line []byte) (rollup cdr.Rollup, exact bool) {
	if err := json.Unmarshal(line, &rollup); err != nil {
		return rollup, false
	}
	written, _ := json.Marshal(rollup) // it has no value that can fail
	return rollup, bytes.Equal(written, line) && rollup.Type == cdr.RollupType
}

// comesNext reports whether a rollup can follow those that have been read.
func (r *Reader) comesNext(rollup cdr.Rollup) bool {
	n := len(r.Rollups)
	if n == 0 {
		return true
	}
	last := r.Rollups[n-1]
	return n < maxRollups && rollup.Operator == last.Operator && rollup.Hour == last.Hour+1
}

// ErrMissing means that the archive has no volume that starts at an hour.
var ErrMissing = errors.New("the volume is missing")

// Open calls read with the volume that starts at an hour, as it was first written.
// A [chain.Break] that names no operator is given the volume's place and key.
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

// missingError is a break that also matches [ErrMissing].
type missingError struct{ chain.Break }

func (e missingError) Unwrap() []error { return []error{e.Break, ErrMissing} }

func (r *Reader) next() {
	r.inHand = r.lines.Scan()
	r.number++
}

// damaged returns a break, unless the storage fails: what looks like damage may then be only a failed read.
func (r *Reader) damaged(format string, args ...any) error {
	_, _, err := r.source.Finish()
	return cmp.Or[error](err, chain.Break{Problem: fmt.Sprintf(format, args...)})
}

// EachRow visits the rows. A row is valid only during its visit.
func (r *Reader) EachRow(visit func(*cdr.Row) error) error {
	return r.eachRow(visit, func(b chain.Break) error { return b })
}

// eachRow is [Reader.EachRow], but hands each line that is no sound row to found, and goes on if that returns nil.
func (r *Reader) eachRow(visit func(*cdr.Row) error, found func(chain.Break) error) (err error) {
	var row cdr.Row
	for ; r.inHand; r.next() {
		exact := parseRow(r.lines.Bytes(), &row)
		belongs := row.Operator == r.volume.Operator && row.Hour >= r.volume.FirstHour && row.Hour <= r.volume.LastHour
		if exact && belongs {
			noteRow(&r.volume, &row)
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
