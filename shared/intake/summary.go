package intake

import (
	"cmp"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Summary counts input by outcome. The five outcomes add up to Received.
type Summary struct {
	Received    int64 `json:"received"`
	Recorded    int64 `json:"recorded"`
	Duplicate   int64 `json:"duplicate"`
	NotFinal    int64 `json:"notFinal"`
	Orphaned    int64 `json:"orphaned"`
	Quarantined int64 `json:"quarantined"`

	Late       int64 `json:"late"`           // recorded in an hour after their own
	Unpriced   int64 `json:"unpriced"`       // recorded without a tariff
	LossMaking int64 `json:"negativeMargin"` // billed below their cost

	// These are warned of. They change no outcome.
	UnknownAccount int64 `json:"unknownAccount,omitzero"` // recorded on an account that is not loaded
	Early          int64 `json:"early,omitzero"`          // recorded, though dated long before their submission or at odds with its time
	Suspect        int64 `json:"suspect,omitzero"`        // with an ignored member that looks like a missing one that sets the price

	// Submissions are no receipts, and are in none of the above.
	Submissions            int64 `json:"submissions"`
	SubmissionsQuarantined int64 `json:"submissionsQuarantined"`

	// Resolved and StillParked count earlier entries that were taken again. They
	// were received before, and so are not in Received.
	Resolved    int64 `json:"resolved"`
	StillParked int64 `json:"stillParked"`
	// Moved is those of Resolved that only left one queue for the other.
	Moved int64 `json:"moved,omitzero"`

	// Replaced counts the inputs, new or taken again, that took the place of a version of their message.
	Replaced int64 `json:"replaced,omitzero"`
	// Expired counts the unanswered messages that were recorded as EXPIRED. They are not in Received.
	Expired int64 `json:"expired,omitzero"`

	// Examples are the first few that were refused, by source and line.
	Examples []store.Parked `json:"-"`

	due int64 // orphans that the submissions may match
}

const maxExamples = 5

// count counts new input by its outcome.
func (s *Summary) count(r *receipt, outcome cdr.Outcome) {
	if r.suspect {
		s.Suspect++
	}
	switch {
	case r.Submission && outcome == cdr.Quarantined:
		s.SubmissionsQuarantined++
	case r.Submission:
		s.Submissions++
	default:
		s.Received++
		*s.of(outcome)++
	}
}

func (s *Summary) of(outcome cdr.Outcome) *int64 {
	switch outcome {
	case cdr.Recorded:
		return &s.Recorded
	case cdr.Duplicate:
		return &s.Duplicate
	case cdr.NotFinal:
		return &s.NotFinal
	case cdr.Orphaned:
		return &s.Orphaned
	default:
		return &s.Quarantined
	}
}

// countRecord counts what there is to say of a receipt that made a record.
func (s *Summary) countRecord(r *receipt) {
	row := &r.row
	if row.Hour > row.EventTime.Hour() {
		s.Late++
	}
	if !row.Priced {
		s.Unpriced++
	}
	if row.MakesLoss() {
		s.LossMaking++
	}
	if !row.AccountID.IsZero() && r.owner.IsZero() {
		s.UnknownAccount++
	}
	submitted := row.SubmittedAt
	if r.part != nil {
		submitted = cmp.Or(r.part.SubmittedAt, submitted)
	}
	atOdds := r.submitDate != 0 && max(r.submitDate-submitted, submitted-r.submitDate) > leastZoneError
	if atOdds || submitted-row.EventTime > leastZoneError {
		s.Early++
	}
}

func (s *Summary) add(other Summary) {
	s.Received += other.Received
	s.Recorded += other.Recorded
	s.Duplicate += other.Duplicate
	s.NotFinal += other.NotFinal
	s.Orphaned += other.Orphaned
	s.Quarantined += other.Quarantined
	s.Late += other.Late
	s.Unpriced += other.Unpriced
	s.LossMaking += other.LossMaking
	s.UnknownAccount += other.UnknownAccount
	s.Early += other.Early
	s.Suspect += other.Suspect
	s.Submissions += other.Submissions
	s.SubmissionsQuarantined += other.SubmissionsQuarantined
	s.Resolved += other.Resolved
	s.StillParked += other.StillParked
	s.Moved += other.Moved
	s.Replaced += other.Replaced
	s.due += other.due
	s.keepExamples(other.Examples...)
}

func (s *Summary) keepExamples(parked ...store.Parked) {
	for _, entry := range parked {
		entry.MatchKey = "" // it is for waking the entry, and not for people
		s.Examples = append(s.Examples, entry)
	}
	slices.SortFunc(s.Examples, func(a, b store.Parked) int {
		return cmp.Or(cmp.Compare(a.Source, b.Source), cmp.Compare(a.Line, b.Line))
	})
	s.Examples = s.Examples[:min(len(s.Examples), maxExamples)]
}
