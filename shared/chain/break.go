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
	addIf := func(known bool, part string) {
		if known {
			place = append(place, part)
		}
	}
	addIf(b.Operator != "", string(b.Operator))
	addIf(b.Hour != 0, b.Hour.String())
	addIf(b.Sequence != 0, fmt.Sprintf("row %d", b.Sequence))
	addIf(!b.ID.IsZero(), b.ID.String())
	addIf(b.Day != 0, b.Day.String())
	addIf(b.File != "", b.File)
	if place == nil {
		return b.Problem
	}
	return strings.Join(place, " ") + ": " + b.Problem
}

// Each calls found once for each problem that is not empty, with a break at b's place.
// It stops at the first error. With [Unless], a list of checks reads as a table.
func (b Break) Each(found func(Break) error, problems ...string) error {
	for _, problem := range problems {
		if problem == "" {
			continue
		}
		b.Problem = problem
		if err := found(b); err != nil {
			return err
		}
	}
	return nil
}

// Unless returns "" if well is true, and otherwise the problem.
func Unless(well bool, problem string) string {
	if well {
		return ""
	}
	return problem
}
