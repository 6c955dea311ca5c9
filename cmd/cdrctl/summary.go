package main

import (
	"fmt"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/shared/intake"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
)

func (a *app) printIntake(s intake.Summary) error {
	if a.json {
		return writeJSON(a.stdout, s)
	}
	return a.printLines(intakeLines(s))
}

// resultLine is a count in the result of a command.
type resultLine struct {
	name  string
	count int64
	note  string
}

func intakeLines(s intake.Summary) []resultLine {
	lines := []resultLine{
		{"Received", s.Received, ""},
		{"  recorded", s.Recorded, fmt.Sprintf("%s late, %s unpriced", number(s.Late), number(s.Unpriced))},
		{"  duplicate", s.Duplicate, ""},
		{"  not final", s.NotFinal, ""},
		{"  orphaned", s.Orphaned, ""},
		{"  quarantined", s.Quarantined, ""},
	}
	if all := s.Submissions + s.SubmissionsQuarantined; all > 0 {
		lines = append(lines, resultLine{"Submissions", all, number(s.SubmissionsQuarantined) + " quarantined"})
	}
	for _, line := range []resultLine{
		{"Orphans matched", s.Resolved, ""},
		{"Replaced", s.Replaced, "by the settings for conflicts"},
		{"Expired", s.Expired, "unanswered for too long"},
	} {
		if line.count > 0 {
			lines = append(lines, line)
		}
	}
	return lines
}

func (a *app) printLines(lines []resultLine) error {
	var text string
	for _, line := range lines {
		padded := fmt.Sprintf("%-15s %11s  %s", line.name, number(line.count), line.note)
		text += strings.TrimRight(padded, " ") + "\n"
	}
	_, err := fmt.Fprint(a.stdout, text)
	return err
}

// printCount prints a result that is one number, under its name in JSON or its title in text.
func (a *app) printCount(member, title string, count int64) error {
	if a.json {
		return writeJSON(a.stdout, map[string]int64{member: count})
	}
	return a.printLines([]resultLine{{title, count, ""}})
}

// warnOfParked warns of all in a summary that a person should look at: parked input, and records with doubtful prices or times.
func (a *app) warnOfParked(s intake.Summary) {
	for _, parked := range s.Examples {
		a.warn("%s: line %d: %s", printable(parked.Source), parked.Line, parked.Detail)
	}
	if refused := s.Quarantined + s.SubmissionsQuarantined; refused > 0 {
		a.warn("%s quarantined; see `cdrctl quarantine`", counted(refused, "line"))
	}
	if s.Orphaned > 0 {
		a.warn("%s matched no submission, and will be recorded when one does; see `cdrctl orphans`", counted(s.Orphaned, "receipt"))
	}
	if s.Moved > 0 {
		a.warn("%s only moved to the other queue; see `cdrctl quarantine` and `cdrctl orphans`", counted(s.Moved, "receipt"))
	}
	if s.UnknownAccount > 0 {
		a.warn("%s had an unknown account, and got the prices of tier *; see `cdrctl balances`, then load the account and re-rate, or correct the records",
			counted(s.UnknownAccount, "record"))
	}
	if s.Early > 0 {
		a.warn("%s had times that do not fit the submission's; check the zone of the operator or the source in the config file",
			counted(s.Early, "recorded receipt"))
	}
	if s.LossMaking > 0 {
		a.warn("%s billed below cost; see `cdrctl margins`", counted(s.LossMaking, "record"))
	}
	if s.Unpriced > 0 {
		a.warn("%s had no tariff and will be exported once one is loaded", counted(s.Unpriced, "record"))
	}
}

func (a *app) tellOfPricing(loaded rating.Loaded) {
	if loaded.Added > 0 {
		a.tell("Pricing: %s added, %s superseded.", counted(loaded.Added, "row"), number(loaded.Superseded))
	}
	a.warnOfOutdated(loaded)
}

func (a *app) warnOfOutdated(loaded rating.Loaded) {
	if loaded.Outdated > 0 {
		a.warn("a correction has replaced %s of the pricing files; --correction brings them back", counted(loaded.Outdated, "row"))
	}
}
