package verify

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"hash"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// dayFile is a file, and what the ledger says that it should hold.
type dayFile struct {
	store.File
	expected eventDigest
}

// dayFiles is the files of one operator and day.
type dayFiles struct {
	all     []*dayFile
	skipped int64 // the day's records that are in export quarantine
	// ahead has, for each currency, the files that later rows may be in.
	ahead map[cdr.Currency][]*dayFile
}

func (c *chainCheck) readDayFiles(ctx context.Context, day cdr.Day) (*dayFiles, error) {
	files := &dayFiles{ahead: map[cdr.Currency][]*dayFile{}}
	return files, c.DB.EachFile(ctx, store.Filter{Operator: c.chain.Operator, Day: day}, func(stored store.File) error {
		file := &dayFile{stored, newEventDigest()}
		files.all = append(files.all, file)
		files.ahead[file.Currency] = append(files.ahead[file.Currency], file)
		return nil
	})
}

// assign finds the file that a row of an exported day must be in.
func (c *chainCheck) assign(ctx context.Context, files *dayFiles, row *cdr.Row) error {
	if !row.Priced {
		return nil
	}
	if skipped, err := c.skipped.has(ctx, row.Position, row.ID); skipped || err != nil {
		files.skipped++
		return err
	}
	ahead := files.ahead[row.Currency]
	for len(ahead) > 0 && ahead[0].Last.Before(row.Position) {
		ahead = ahead[1:]
		files.ahead[row.Currency] = ahead
	}
	if len(ahead) == 0 || row.Before(ahead[0].First) {
		return c.report(breakAt(row, "its day is exported, but it is in no file and not in quarantine"))
	}
	var id, rowHash [80]byte
	ahead[0].expected.add(row.ID.Append(id[:0]), row.Hash.Append(rowHash[:0]), row.Owed())
	return nil
}

// eventDigest sums up a list of events, so that the ledger's list and a file's
// can be compared without holding either.
type eventDigest struct {
	hash   hash.Hash
	buffer []byte
}

func newEventDigest() eventDigest { return eventDigest{hash: sha256.New()} }

func (d *eventDigest) add(id, rowHash []byte, charge cdr.Amount) {
	b := append(append(d.buffer[:0], id...), 0)
	b = append(append(b, rowHash...), 0)
	d.buffer = binary.BigEndian.AppendUint64(b, uint64(charge))
	d.hash.Write(d.buffer)
}

func (d *eventDigest) sum() cdr.Hash { return cdr.Hash(d.hash.Sum(nil)) }

// unexportables follows a walk through an operator's export quarantine, a page at a time.
type unexportables struct {
	db       *store.Store
	operator cdr.OperatorID
	page     []store.Unexportable
	after    cdr.Position
	ended    bool
}

// has must be asked in the order of the chain.
func (u *unexportables) has(ctx context.Context, at cdr.Position, id cdr.RecordID) (bool, error) {
	const pageSize = 1000
	for {
		for len(u.page) > 0 && u.page[0].Before(at) {
			u.after, u.page = u.page[0].Position, u.page[1:]
		}
		if len(u.page) > 0 || u.ended {
			return len(u.page) > 0 && u.page[0].Position == at && u.page[0].ID == id, nil
		}
		var err error
		if u.page, err = u.db.Unexportables(ctx, u.operator, u.after, pageSize); err != nil {
			return false, err
		}
		u.ended = len(u.page) < pageSize
	}
}
