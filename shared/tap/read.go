package tap

import (
	"errors"
	"fmt"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

var (
	errNotTAP       = errors.New("not a TAP or RAP file")
	errUnknownEvent = errors.New("unknown event type")
)

// readFile calls read on the one item that makes up a file, and returns the
// first error of the whole reading with the name of the item at fault.
func readFile(in *ber.Reader, read func(Kind)) error {
	if in.Next() {
		if kind, known := kindByTag[in.Tag]; known && in.Constructed {
			read(kind)
		} else {
			in.Fail(&ber.Error{Place: in.Place, Err: errNotTAP})
		}
	}
	err := in.End()
	if fault, ok := errors.AsType[*ber.Error](err); ok && typeOf(fault.Tag).form != formUnknown {
		return fmt.Errorf("%s, %w", typeOf(fault.Tag).name, err)
	}
	return err
}

// holdsEvents reports whether tag is one of the two lists that may be any size.
func holdsEvents(tag ber.Tag) bool { return tag == tagEvents || tag == tagReturnDetails }
