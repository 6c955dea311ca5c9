package intake

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/submission"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const (
	// matchWindow is how far apart a bare receipt and its submission may be. Carriers use their ids again.
	matchWindow = 7 * oneDay
	// submitDateWindow is how far a submission may be from the submit date in its receipt. It allows for any mistake of zone.
	submitDateWindow = oneDay
)

// sent is a submission with its content.
type sent struct {
	*submission.Stored
	message *message
}

func (in *Intake) reveal(ctx context.Context, stored *submission.Stored) (sent, error) {
	packed, err := in.keeper.RevealSubmission(ctx, stored)
	if err != nil {
		return sent{}, err
	}
	m, err := unpackMessage(packed)
	if err != nil {
		return sent{}, err
	}
	m.submittedAt = stored.SubmittedAt
	return sent{stored, m}, nil
}

// matchBare gives each bare receipt of one operator the message of the submission that fits it best, in one query.
func (in *Intake) matchBare(ctx context.Context, db database.Holder, receipts []*receipt) error {
	if len(receipts) == 0 {
		return nil
	}
	searches := make([]search, len(receipts))
	wanted := make([]submission.Wanted, 0, len(receipts))
	wantedBy := make([]*search, 0, len(receipts))
	for i, r := range receipts {
		searches[i].receipt = r
		from, to := r.window()
		for _, key := range in.keysOf(r.matchID) {
			wanted = append(wanted, submission.Wanted{Key: key, From: from, To: to})
			wantedBy = append(wantedBy, &searches[i])
		}
	}
	err := submission.EachWithKey(ctx, db, receipts[0].row.Operator, wanted, func(place int, candidate *submission.Stored) error {
		return in.consider(ctx, wantedBy[place], candidate)
	})
	if err != nil {
		return err
	}
	for _, s := range searches {
		s.conclude()
	}
	return nil
}

// window returns when a bare receipt's submission may have been made. Both ends are absent if the receipt has no time at all.
func (r *receipt) window() (from, to cdr.Instant) {
	at := cmp.Or(r.ownTime, r.submitDate)
	if at == 0 {
		return 0, 0
	}
	from, to = at-matchWindow, at+matchWindow
	if r.submitDate != 0 {
		from = max(from, r.submitDate-submitDateWindow)
		to = min(to, r.submitDate+submitDateWindow)
	}
	return from, to
}

// search is the way of one bare receipt through the submissions that have its id.
type search struct {
	receipt *receipt
	best    sent
	fit     fit
	// tied is set if a submission of another message fits as well as the best.
	tied bool
}

func (in *Intake) consider(ctx context.Context, s *search, stored *submission.Stored) error {
	fit := s.receipt.fitOf(stored)
	order := -1
	if s.best.Stored != nil {
		order = fit.compare(s.fit)
	}
	if order > 0 {
		return nil
	}
	candidate, err := in.reveal(ctx, stored)
	switch {
	case err != nil:
		return err
	case s.receipt.contradicts(candidate.message):
	case order < 0:
		s.best, s.fit, s.tied = candidate, fit, false
	case stored.Message != s.best.Message:
		s.tied = true
	}
	return nil
}

func (s *search) conclude() {
	r := s.receipt
	r.ambiguous = s.tied
	if s.best.Stored == nil || s.tied {
		return
	}
	link := cmp.Or(r.message.link, s.best.message.link)
	r.message = *s.best.message
	r.message.link = link
	r.row.MessageID = s.best.Message
	r.part = s.best.Stored
}

// contradicts reports whether a receipt is of another link or another recipient than a submission.
// On the wire a receipt comes from the recipient, so its number may be in either field.
func (r *receipt) contradicts(submitted *message) bool {
	own := &r.message
	if own.link != "" && submitted.link != "" && !strings.EqualFold(own.link, submitted.link) {
		return true
	}
	return own.parties.To != "" && own.parties.To != submitted.parties.To && own.parties.From != submitted.parties.To
}

// fit says how well a submission's time suits a receipt. Each number counts before the next, and less is better.
type fit [3]cdr.Instant

func (f fit) compare(other fit) int { return slices.Compare(f[:], other[:]) }

// fitOf prefers the submission that is nearest to the receipt's submit date. Without such a date it
// prefers the newest up to the receipt's own time, and failing that the first after.
func (r *receipt) fitOf(s *submission.Stored) fit {
	const usual, fallback = 0, 1
	made := cmp.Or(s.SubmittedAt, s.StoredAt)
	switch {
	case r.submitDate != 0 && s.SubmittedAt != 0:
		outside := max(r.submitDate-made, made-lastMeantBy(r.submitDate), 0)
		return fit{usual, outside, made}
	case r.submitDate != 0:
		return fit{fallback, -made}
	case r.ownTime != 0 && s.SubmittedAt > lastMeantBy(r.ownTime):
		return fit{fallback, made}
	}
	return fit{usual, -made}
}
