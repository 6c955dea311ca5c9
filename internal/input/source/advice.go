package source

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/redact"
	"github.com/ghasi-sms/cdr-mediation/internal/input/field"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
)

// usualNames suggest the columns of a new source. Nothing is read by them.
var usualNames = slices.Concat(priceSetters, []lookalike{
	{field: field.MessageID, usual: anyOf(ofMessage + `?(?:ID|SID|UUID|REF|REFERENCE)`)},
	{field: field.To, usual: anyOf(`(?:TO|MOBILE|MSISDN|PHONE|RECIPIENT|RECEIVER|DESTINATION|DEST|DST|CALLED)(?:NO|NUMBER|ADDR|ADDRESS)?`, `NUMBER`)},
	{field: field.SenderID, usual: anyOf(`(?:SENDER|ORIGINATOR|SOURCE|SRC|MASK)(?:NAME|ADDRESS)?`)},
	{field: field.FinalState, usual: anyOf(`(?:` + ofMessage + `|DELIVERY|DLR|FINAL)?(?:STATUS|STATE|RESULT|OUTCOME)(?:GROUP|GROUPNAME)?`)},
	{field: field.SubmittedAt, usual: anyOf(`(?:SENT|SUBMIT|SUBMITTED|CREATED)(?:AT|ON|DATE|TIME)`, `DATE(?:SENT|CREATED)`)},
	{field: field.EventTime, usual: anyOf(`(?:DONE|DELIVERED|DELIVERY|DLR|STATUS|UPDATED|EVENT)?(?:AT|DATE|TIME|DATETIME|TIMESTAMP)`, `WHEN`, `DATEUPDATED`)},
	{field: field.OperatorID, usual: anyOf(`(?:OPERATOR|CARRIER|NETWORK|MNO)(?:NAME|CODE)?`)},
	{field: field.ErrorCode, usual: anyOf(`ERR|ERROR|ERRCODE|ERRORID`)},
})

var (
	plainName = regexp.MustCompile(`^\pL[\pL\pN_.]*$`)
	// inList matches the path of a member of an object in a list, and gives the list's path and the member's.
	inList = regexp.MustCompile(`^(.+?)\.\d+\.(.+)$`)
)

// shown returns a column's name for a message, where it may be typed back as YAML or in a shell. A file with no header has data for names.
func shown(name string) string {
	const most = 60
	name = redact.Numbers(name)
	if runes := []rune(name); len(runes) > most {
		name = string(runes[:most]) + "..."
	}
	if plainName.MatchString(name) {
		return name
	}
	return strconv.Quote(name)
}

func holdsNumber(name string) bool {
	return redact.Numbers(name) != strings.ToValidUTF8(name, "\uFFFD")
}

func shownAll(names []string) string {
	var all []string
	for _, name := range names[:min(len(names), maxListed)] {
		all = append(all, shown(name))
	}
	if len(names) > maxListed {
		all = append(all, "and more")
	}
	return strings.Join(all, ", ")
}

// newName is what the advice calls a source that is yet to be written.
const newName = "mine"

func (n *nearMiss) explain(sourceName string) error {
	column, like := shown(n.column.text), n.column.like
	var remedy string
	switch {
	case n.besideList:
		remedy = fmt.Sprintf("add `%s: VALUE` under `set` in the source %s, since only the items in the list are read", like, sourceName)
	case sourceName == "":
		remedy = fmt.Sprintf("rename it, or put `sources: {%s: {columns: {%s: %s}}}` in the config file and give --source %[1]s", newName, column, like)
	default:
		remedy = fmt.Sprintf("add `%s: %s` under `columns` in the source %s", column, like, sourceName)
	}
	return fmt.Errorf("%s: the column %s looks like %s, which is missing and sets the price.\nIf it is that, %s.\nIf it is not, give --ignore-column %[2]s",
		table.PlaceOf(n.sheet, int(n.line)), column, like, remedy)
}

// stranger is a file that is not recognised.
type stranger struct {
	sourceName  string
	submissions bool
	problem     string
	found       []string  // all its columns
	unread      []string  // those that set no field
	named       field.Set // the fields that it has
	list        string    // the list that an unreadable line starts
	kannelLine  bool
}

func (s stranger) explain() error {
	const underneath = "\n                  "
	var lacks []string
	for _, need := range lacking(s.named, s.submissions) {
		lacks = append(lacks, need.words)
	}
	needs := []string{needID.words, needState.words, needTime.words, needOperator.words}
	if s.submissions {
		needs = []string{needMessage.words + " and " + needTo.words}
	}
	lines := []string{s.problem}
	if len(s.found) > 0 {
		lines = append(lines, "  columns found:  "+shownAll(s.found))
	}
	lines = append(lines, "  columns needed: "+strings.Join(needs, underneath))
	if len(lacks) > 0 && len(lacks) < len(lacking(0, s.submissions)) {
		lines = append(lines, "  missing:        "+strings.Join(lacks, underneath))
	}
	if !s.submissions && len(lacking(s.named, true)) == 0 && !s.named.Has(needState.anyOf...) {
		lines = append(lines, "If these are submissions, give the file with --messages.")
	}
	switch {
	case s.kannelLine:
		lines = append(lines, "It looks like Kannel's access log; give --source kannel.")
	case slices.ContainsFunc(s.unread, isOnlyJasmins):
		lines = append(lines, "It looks like Jasmin's; give --source jasmin.")
	case len(s.found) > 0 || s.list != "":
		lines = append(lines, s.draft()...)
	}
	return errors.New(strings.Join(lines, "\n"))
}

// draft returns the lines of a source that may read the file.
func (s stranger) draft() []string {
	name, invitation := s.sourceName, "Add to the source in the config file. This is a guess from the names; check each line:"
	if name == "" {
		name, invitation = newName, "To read it, put a source in the config file and give --source "+newName+". This is a guess from the names; check each line:"
	}
	lines := []string{invitation, "sources:", "  " + name + ":"}
	list, columns := s.splitList()
	if list != "" {
		lines = append(lines, "    items: "+shown(list))
	}
	lines = append(lines, "    columns:")
	named := s.named
	for _, column := range columns {
		if own, known := field.Lookup([]byte(column)); known && list != "" {
			named = named.With(own.Field)
		}
	}
	for _, column := range columns {
		if f, like := resembled(column, usualNames); like && !named.Has(f) {
			named = named.With(f)
			lines = append(lines, fmt.Sprintf("      %s: %s", shown(column), f))
		}
	}
	for _, need := range lacking(named, s.submissions) {
		lines = append(lines, fmt.Sprintf("      # THEIR_COLUMN: %s", need.anyOf[0]))
	}
	if !named.Has(field.OperatorID, field.SMSCID, field.Network, field.MNC) {
		lines = append(lines, "    # set: {operatorId: AWCC}")
	}
	return append(lines, "    # states: {success: DELIVERED}", "    # zone: UTC")
}

// splitList returns the list that seems to hold a document's items, if one does, and the columns of an item.
func (s stranger) splitList() (list string, columns []string) {
	for _, path := range s.unread {
		steps := inList.FindStringSubmatch(path)
		if steps != nil && (list == "" || list == steps[1]) {
			list = steps[1]
			columns = append(columns, steps[2])
		}
	}
	if len(columns) <= len(s.found)-len(columns) {
		return s.list, s.unread
	}
	return list, columns
}
