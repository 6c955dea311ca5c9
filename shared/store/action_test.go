package store_test

import (
	"cmp"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func TestATicketHoldsNoPhoneNumber(t *testing.T) {
	for _, ticket := range []string{
		"FIN-2026-000123", "INC0012345", "INC000000123456", "REG-20260301-0001", "OPS-2026-03-01-0042", "12345678", "PRICING-12",
	} {
		if by, err := store.NewAction("me", ticket, ""); err != nil || by.Ticket != ticket {
			t.Errorf("%s became %s, %v", ticket, by.Ticket, err)
		}
	}
	for _, ticket := range []string{
		"+93700000123", "0700000123", "700000123", "FIN-070 000 0123", "0093-70-000-0123", "FIN-2026-0700000123", "۰۷۰۰۰۰۰۱۲۳", "+2026000123",
	} {
		if _, err := store.NewAction("me", ticket, ""); fault.KindOf(err) != fault.Invalid || strings.Contains(err.Error(), ticket) {
			t.Errorf("%s: %v", ticket, err)
		}
	}
}

func TestAReasonKeepsAmountsAndHidesNumbers(t *testing.T) {
	for reason, want := range map[string]string{
		"was 0.020000, not 1234567.50.":       "",
		"0.020000 / 0.030000 (12.500000 AFN)": "",
		"0.020000. 3 records":                 "",
		"+93700000123 paid 0.020000":          "+***23 paid 0.020000",
		"0.020000 0700000123":                 "***23",
		"070.000.0123 or 0700.000123":         "***23 or ***23",
		"93700000123.0 or 070 100.0123":       "***0 or ***23",
		"93.700.000.123 or 93 700.000123":     "***23 or ***23",
	} {
		if by, err := store.NewAction("me", "", reason); err != nil || by.Reason != cmp.Or(want, reason) {
			t.Errorf("%q became %q, %v", reason, by.Reason, err)
		}
	}
}
