package chain

import (
	"fmt"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Break is one place where the evidence does not hold. It names as much of
// the place as is known. As an error, it is one that no retry will mend.
type Break struct { //nolint:errname // the domain's word
	Operator cdr.OperatorID `json:"operatorId,omitzero"`
	Hour     cdr.Hour       `json:"bucketHour,omitzero"`
	Sequence int64          `json:"cdrSequence,omitzero,string"`
	ID       cdr.RecordID   `json:"cdrId,omitzero"`
	Day      cdr.Day        `json:"settlementDay,omitzero"`
	File     string         `json:"fileName,omitzero"`
	Problem  string         `json:"problem"`
}

func (b Break) Error() string {
	var place []string
	name := func(known bool, part string) {
		if known {
			place = append(place, part)
		}
	}
	name(b.Operator != "", string(b.Operator))
	name(b.Hour != 0, b.Hour.String())
	name(b.Sequence != 0, fmt.Sprintf("row %d", b.Sequence))
	name(!b.ID.IsZero(), b.ID.String())
	name(b.Day != 0, b.Day.String())
	name(b.File != "", b.File)
	if place == nil {
		return b.Problem
	}
	return strings.Join(place, " ") + ": " + b.Problem
}

// Each hands found a break at this place for each problem that is not empty.
func (b Break) Each(found func(Break) error, problems ...string) error {
	for _, b.Problem = range problems {
		if b.Problem != "" {
			if err := found(b); err != nil {
				return err
			}
		}
	}
	return nil
}

// Unless returns the problem, unless all is well.
func Unless(well bool, problem string) string {
	if well {
		return ""
	}
	return problem
}
