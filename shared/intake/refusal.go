package intake

import "github.com/ghasi-sms/cdr-mediation/internal/input/field"

// reason is why input was parked. The codes are stored, and never change.
type reason string

const (
	reasonTooLong         reason = "TOO_LONG"
	reasonUnreadable      reason = "UNREADABLE"
	reasonMissingField    reason = "MISSING_FIELD"
	reasonInvalidField    reason = "INVALID_FIELD"
	reasonUnknownOperator reason = "UNKNOWN_OPERATOR"
	reasonFuture          reason = "IN_THE_FUTURE"
	reasonTooOld          reason = "TOO_OLD"
	reasonEventReused     reason = "EVENT_ID_REUSED"
	reasonUnknownSource   reason = "UNKNOWN_SOURCE"
	reasonUnknownState    reason = "UNKNOWN_STATE"
	reasonAnothersAccount reason = "ANOTHER_TENANTS_ACCOUNT"
	reasonConflict        reason = "CONFLICT"
	reasonAmbiguous       reason = "AMBIGUOUS"
	reasonNoSubmission    reason = "NO_SUBMISSION"
)

// refusal says why a receipt cannot be recorded. Its detail names the field
// and the remedy but never quotes the input: any field may hold a phone number.
type refusal struct {
	reason reason
	detail string
}

func refuse(why reason, f field.Field, remedy string) *refusal {
	return &refusal{why, f.String() + ": " + remedy}
}

// unreadable reports whether the input was not even a JSON object.
func (r *refusal) unreadable() bool {
	return r != nil && (r.reason == reasonTooLong || r.reason == reasonUnreadable)
}
