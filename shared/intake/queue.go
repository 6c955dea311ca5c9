package intake

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/redact"
	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/internal/input/textfile"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// maxShown is how much of an input is shown. Masking takes many times its size.
const maxShown = 1 << 20

// Show writes an audit entry, and then visits each entry that matches with its
// input, in which phone numbers and the message's text are masked.
func (in *Intake) Show(ctx context.Context, filter store.ParkedFilter, by store.Action, visit func(store.Parked, string) error) error {
	if err := in.db.AuditShowing(ctx, filter, by); err != nil {
		return err
	}
	return in.db.EachParked(ctx, filter, func(entry store.Parked) error {
		text, err := in.keeper.RevealInput(ctx, entry)
		if err != nil {
			return err
		}
		shown := redact.Input(string(text[:min(len(text), maxShown)]))
		if len(text) > maxShown {
			shown += fmt.Sprintf("<... of %d bytes>", len(text))
		}
		return visit(entry, shown)
	})
}

// WriteOff closes the open entries that match, with an audit entry, and returns how many there were.
func (in *Intake) WriteOff(ctx context.Context, filter store.ParkedFilter, by store.Action) (int64, error) {
	if by.Ticket == "" {
		return 0, fault.Invalid.Errorf("a write-off needs a ticket")
	}
	return in.db.WriteOff(ctx, filter, by)
}

// Fix is a change to parked input. The zero Fix changes nothing, which is
// enough once the cause is mended elsewhere, as by adding an operator.
type Fix struct {
	// Supersede has input that conflicts with a record become its message's latest version. That needs a ticket.
	Supersede bool

	set   map[field.Field]string
	whole []byte
}

// Set gives a field a value. An empty one removes the field.
func (f *Fix) Set(name, value string) error {
	// A row calls senderId senderIdRaw, so that name is taken too.
	folded := bytes.TrimSuffix(field.Fold(nil, []byte(name)), []byte("RAW"))
	known, ok := field.Lookup(folded)
	if !ok {
		return fault.Invalid.Errorf("%.64q is not a field of a receipt", redact.Numbers(name))
	}
	if f.set == nil {
		f.set = map[field.Field]string{}
	}
	f.set[known.Field] = value
	return nil
}

// Replace puts the JSON in the file at path, or on standard input if that is
// "-", in the place of the whole input. That suits one entry only.
func (f *Fix) Replace(path string) error {
	file, err := textfile.Open(path)
	if err != nil {
		return err
	}
	f.whole, err = io.ReadAll(io.LimitReader(file, table.MaxRowSize+1))
	return errors.Join(err, file.Close())
}

// changed names the fields that the fix sets, for the audit entry. A whole new input is "*".
func (f *Fix) changed() (names []string) {
	if f.whole != nil {
		names = append(names, "*")
	}
	for _, set := range slices.Sorted(maps.Keys(f.set)) {
		names = append(names, set.String())
	}
	return names
}

func (f *Fix) apply(reader *jsonReader, text []byte) []byte {
	if f.whole != nil {
		text = f.whole
	}
	if len(f.set) == 0 {
		return text
	}
	object := reader.read(text)
	for set, value := range f.set {
		object.fields[set] = []byte(value)
		object.bad[set] = false
	}
	// Writing it anew would drop a value that could not be read, and so hide its fault.
	if object.refusal.unreadable() || slices.Contains(object.bad[:], true) {
		return text
	}
	return object.fields.AppendJSON(nil)
}

// Resubmit writes an audit entry, and then takes the open entries that match
// again, with a fix. One that gets another outcome is resolved. One that does
// not stays as it was, and the summary's examples say why.
func (in *Intake) Resubmit(ctx context.Context, filter store.ParkedFilter, fix Fix, by store.Action) (summary Summary, err error) {
	if fix.whole != nil && len(filter.IDs) != 1 {
		return summary, fault.Invalid.Errorf("a whole new input can replace only one entry; name it by its id")
	}
	if fix.Supersede && by.Ticket == "" {
		return summary, fault.Invalid.Errorf("replacing a record needs a ticket")
	}
	t := in.begin()
	t.asked = by
	filter.Closed = false
	by.Changed = fix.changed()
	t.audit, err = in.db.AuditResubmission(ctx, filter, by)
	if err != nil {
		return summary, err
	}
	var reader jsonReader
	err = t.takeAll(ctx, func(visit func(Input) error) error {
		return in.db.EachParkedByHour(ctx, filter, func(entry store.Parked) error {
			input, err := in.inputOf(ctx, entry)
			if err != nil {
				return err
			}
			decoded := table.Decode(in.config.Files.Encoding.Encoding, input.Text)
			input.Text = fix.apply(&reader, decoded)
			input.fixed = fix.whole != nil || len(fix.set) > 0
			input.replaces = fix.Supersede
			return visit(input)
		})
	})
	return t.summary, err
}
