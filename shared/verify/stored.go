package verify

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
)

// checkSignedObjects goes from storage back to the database. Nothing is signed
// before its export is committed, so a signature without one shows that the
// database lost it: a whole chain that was erased, or an old backup.
func (v *reporter) checkSignedObjects(ctx context.Context) error {
	const batchSize = 1000
	names := map[cdr.ExportID]string{}
	var ids []cdr.ExportID
	flush := func() error {
		unknown, err := v.DB.UnknownExports(ctx, ids)
		if err != nil {
			return err
		}
		for _, id := range unknown {
			problem := "storage has it signed, as " + id.String() + ", and the database does not know it"
			if err := v.report(chain.Break{File: names[id], Problem: problem}); err != nil {
				return err
			}
		}
		ids = ids[:0]
		clear(names)
		return nil
	}
	err := v.Objects.EachSigned(ctx, func(id cdr.ExportID, name string) error {
		names[id] = name
		ids = append(ids, id)
		if len(ids) < batchSize {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	return flush()
}
