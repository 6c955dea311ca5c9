//go:build linux

package soak

import "fmt"

// All built-in operators have chains and files, though the last two get no traffic.
var operators = []string{"AWCC", "MTN_AF", "ETS", "ROSHAN", "SALAAM", "INTL_IN", "INTL_OUT"}

const (
	// lateOperator's receipts come up to two days late, and unpricedOperator's tariffs come after its traffic.
	lateOperator, unpricedOperator = "AWCC", "SALAAM"

	always, forever date = "2020-01-01", "2200-01-01"

	suspendBelow money = -20e6
)

var (
	// accounts are in the order of their ids.
	accounts = []*account{
		{"1acc0000-0000-4000-8000-00000000000a", "7e000000-0000-4000-8000-00000000000a", "STARTER", "AFN"},
		{"2acc0000-0000-4000-8000-00000000000b", "7e000000-0000-4000-8000-00000000000a", "GROWTH", "AFN"},
		{"3acc0000-0000-4000-8000-00000000000c", "7e000000-0000-4000-8000-00000000000b", "STARTER", "AFN"},
		{"4acc0000-0000-4000-8000-00000000000d", "7e000000-0000-4000-8000-00000000000c", "ENTERPRISE", "USD"},
	}
	noAccount = &account{tier: "*", currency: "AFN"}
)

func (s *script) writeTariffs() {
	for _, operator := range operators[:4] {
		s.tariffs = append(s.tariffs, s.newTariffs(operator, always, forever)...)
	}
	s.firstTariffs = s.tariffs
}

// newTariffs prices all of an operator's traffic on some dates.
func (s *script) newTariffs(operator string, from, to date) []tariff {
	all := []tariff{
		{tier: "*", direction: "MT", currency: "AFN"}, {tier: "GROWTH", direction: "MT", currency: "AFN"}, {tier: "*", direction: "MT", currency: "USD"},
		{tier: "*", direction: "MO", currency: "AFN"}, {tier: "ENTERPRISE", direction: "MO", currency: "USD"},
	}
	for i := range all {
		t, random := &all[i], s.random
		t.operator, t.from, t.to = operator, from, to
		t.price, t.setupFee = money(1+random.IntN(900_000)), pick[money](random, 0, 0, 12_345)
		t.flat, t.freeFailures = random.IntN(4) == 0, random.IntN(4) == 0
		t.minimum, t.increment = pick(random, 1, 1, 2), pick(random, 1, 1, 2)
	}
	return all
}

func tariffFile(tariffs ...tariff) string {
	text := "accountTier,operatorId,direction,currency,pricingModel,unitPrice,effectiveFrom,effectiveTo,setupFee,minimumUnits,incrementUnits,chargeFailed\n"
	for _, t := range tariffs {
		model := map[bool]string{true: "FLAT_PER_MESSAGE", false: "PER_SEGMENT"}[t.flat]
		text += fmt.Sprintf("%s,%s,%s,%s,%s,%s,%s,%s,%s,%d,%d,%t\n",
			t.tier, t.operator, t.direction, t.currency, model, t.price, t.from, t.to, t.setupFee, t.minimum, t.increment, !t.freeFailures)
	}
	return text
}

func accountFile() string {
	text := "accountId,tenantId,accountTier,currency,lowBalance,suspendBelow\n"
	for _, a := range accounts {
		text += fmt.Sprintf("%s,%s,%s,%s,0,%s\n", a.id, a.tenant, a.tier, a.currency, suspendBelow)
	}
	return text
}
