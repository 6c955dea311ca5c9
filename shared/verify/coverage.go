package verify

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/exportday"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// dayFile is a file, and what the ledger says that it should hold.
type dayFile struct {
	store.File
	expected *eventDigest
	// original is the file that this one sends again, if any.
	original *dayFile
}

// dayFiles is the files of one operator and day.
type dayFiles struct {
	all         []*dayFile
	versions    *exportday.Day
	quarantined int64 // how many of the day's records are in export quarantine
	// ahead has the files of each lane that the walk has not gone past, in order.
	ahead map[lane][]*dayFile
}

// lane is a type of file and a currency. A day's files of one lane divide its rows between them.
// CSV files hold every currency, so their lane has none.
type lane struct {
	kind     cdr.ExportType
	currency cdr.Currency
}

// readDayFiles reads a day's files from the database, and works out what its RAP files must hold.
// What the other files must hold is added row by row, in [chainCheck.assign].
func (c *chainCheck) readDayFiles(ctx context.Context, day cdr.Day, first, last cdr.Hour) (*dayFiles, error) {
	stored, err := c.DB.DayFiles(ctx, c.chain.Operator, day)
	if err != nil {
		return nil, err
	}
	files := &dayFiles{versions: exportday.NewDay(c.DB, c.chain.Operator, first, last), ahead: map[lane][]*dayFile{}}
	for _, f := range stored {
		file := &dayFile{File: f, expected: newEventDigest()}
		if i := slices.IndexFunc(files.all, func(earlier *dayFile) bool { return earlier.ID == f.Replaces }); i >= 0 {
			file.original = files.all[i]
			file.expected = file.original.expected
		} else {
			in := lane{f.Type, f.Currency}
			files.ahead[in] = append(files.ahead[in], file)
		}
		files.all = append(files.all, file)
	}
	return files, c.DB.EachReturn(ctx, c.chain.Operator, first, last, func(r store.Return) error {
		if files.expect(lane{cdr.RAP15, r.Old.Currency}, r.Old) {
			return nil
		}
		return c.report(chain.Break{
			Operator: c.chain.Operator, Hour: r.New.Hour, Sequence: r.New.Sequence, ID: r.New.ID,
			Problem: "its day is exported, but no RAP file returns " + r.Old.ID.String(),
		})
	})
}

// expect adds a record to the file that must hold it, and reports whether there is one.
func (d *dayFiles) expect(in lane, record store.Stated) bool {
	ahead := d.ahead[in]
	for len(ahead) > 0 && ahead[0].Last.Before(record.Position) {
		ahead = ahead[1:]
		d.ahead[in] = ahead
	}
	if len(ahead) == 0 || record.Before(ahead[0].First) {
		return false
	}
	var id, rowHash [80]byte
	ahead[0].expected.add(record.ID.Append(id[:0]), record.Hash.Append(rowHash[:0]), record.Owed)
	return true
}

// assign finds the files that a row of an exported day must be in.
func (c *chainCheck) assign(ctx context.Context, files *dayFiles, row *cdr.Row) error {
	record := store.Stated{Position: row.Position, ID: row.ID, Hash: row.Hash, Owed: row.Change()}
	csv := lane{kind: cdr.CSVAncillary}
	_, hasCSV := files.ahead[csv]
	if hasCSV && !files.expect(csv, record) {
		if err := c.report(breakAt(row, "its day has CSV files, and it is in none")); err != nil {
			return err
		}
	}
	if due, err := files.versions.Due(ctx, row); !due {
		return err
	}
	if quarantined, err := files.versions.Quarantined(ctx, row); quarantined || err != nil {
		files.quarantined++
		return err
	}
	record.Owed = row.Owed() // a CSV line states the change in what is owed, but a TAP event the whole amount
	if files.expect(lane{cdr.TAP312, row.Currency}, record) {
		return nil
	}
	return c.report(breakAt(row, "its day is exported, but it is in no file and not in quarantine"))
}

// eventDigest sums up a list of events, so that the ledger's list and a file's
// can be compared without holding either.
type eventDigest struct {
	hash   hash.Hash
	buffer []byte
}

func newEventDigest() *eventDigest { return &eventDigest{hash: sha256.New()} }

func (d *eventDigest) add(id, rowHash []byte, charge cdr.Amount) {
	d.buffer = append(d.buffer[:0], id...)
	d.buffer = append(d.buffer, 0)
	d.buffer = append(d.buffer, rowHash...)
	d.buffer = append(d.buffer, 0)
	d.buffer = binary.BigEndian.AppendUint64(d.buffer, uint64(charge))
	d.hash.Write(d.buffer)
}

func (d *eventDigest) sum() cdr.Hash { return cdr.Hash(d.hash.Sum(nil)) }
