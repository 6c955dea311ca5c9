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
	if s.Resolved > 0 {
		lines = append(lines, resultLine{"Orphans matched", s.Resolved, ""})
	}
	return lines
}

func (a *app) printLines(lines []resultLine) error {
	var text string
	for _, line := range lines {
		text += strings.TrimRight(fmt.Sprintf("%-15s %11s  %s", line.name, number(line.count), line.note), " ") + "\n"
	}
	_, err := fmt.Fprint(a.stdout, text)
	return err
}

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
