// Package follow reads a log as it grows, through rotation, truncation,
// half-written lines and a restart of the reader. `cdrctl ingest --follow` and
// `cdrctl send --follow` call it.
//
// Each line is handed on once, whole and with its number. After a restart,
// reading goes on from the last [Log.Save], with the state that the caller had
// there. Where lines may have gone out of reach, the caller is warned.
//
// Files are known by their content, since names move and inodes are used again.
// Two are open at most: the current file, and the one before it, to which a
// writer may still add.
//
// github.com/nxadm/tail promises less. It closes a renamed file without reading
// it to its end, takes only a smaller size for a truncation, holds a line of any
// length in memory, and resumes at a bare offset in whatever file has the name.
package follow

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// quietTime is how long a line without its end must stay so, in a file that has
// a successor, before it counts as that file's last line.
const quietTime = 5 * time.Second

// Options says which log is followed, and where its position is kept.
type Options struct {
	Path string
	// Folder holds the position. It is made if need be.
	Folder string
	// Destination names where the lines go. A log has one position for each.
	Destination string
	// Warn is told of what a person should know. It is never given a line's text.
	Warn func(format string, args ...any)
}

// Line is a line without its end. One that is longer than [MaxLine] is cut to one byte more than that.
type Line struct {
	Number int64
	Text   []byte
}

// Batch is consecutive lines of one file, about 1 MiB at most.
type Batch struct {
	File  string
	Lines []Line
	// State is what the caller returned for the lines before these. It is nil at the very start.
	State json.RawMessage
	// NewFile is set if these lines begin a file. State is then that of the file before.
	NewFile bool
}

// Visitor takes a batch, whose text is valid only during the call. It returns
// the state that it needs to go on after those lines.
type Visitor func(Batch) (json.RawMessage, error)

// Log is one followed log. It is not safe for concurrent use.
type Log struct {
	path   string
	warn   func(format string, args ...any)
	now    func() time.Time
	folder *folder
	store  *positionStore

	// Either may be nil.
	current, previous *file
	// state is the caller's at the end of the last current file, while there is none.
	state json.RawMessage
	// passed has the files that are finished, or were rotated before following began.
	passed []fingerprint

	warned map[string]bool
	buffer []byte
}

// Open takes the lock on the log's position, and finds the place to go on from.
// With no position yet, that is the start of the file that has the log's name.
// The caller must close the log.
func Open(options Options) (*Log, error) {
	if err := Check(options.Path); err != nil {
		return nil, err
	}
	store, err := openPositionStore(options)
	if err != nil {
		return nil, err
	}
	l := &Log{
		path: options.Path, warn: options.Warn, now: time.Now, store: store,
		warned: map[string]bool{}, buffer: make([]byte, chunkSize),
	}
	l.folder = newFolder(options.Path, l.warnOnce)

	saved, found, err := store.load()
	switch {
	case err != nil:
	case found:
		l.resume(saved)
	default:
		err = l.begin()
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// begin saves a position at once. Otherwise a file that was rotated before the
// first line was committed would count as history after a restart.
func (l *Log) begin() error {
	older := l.unread(l.folder.survey())
	for _, rotated := range older {
		l.pass(rotated.fingerprint)
	}
	if len(older) > 0 {
		l.warn("%s: %s and any older files were rotated before following began, and are not read; if their lines are wanted, give them to this command without --follow first",
			l.path, older[len(older)-1].path)
	}
	return l.Save()
}

func (l *Log) resume(saved position) {
	l.passed, l.state = saved.Passed, saved.Current.State
	l.current = l.findAgain(saved.Current, nil)
	if saved.Previous.Offset > 0 {
		l.previous = l.locate(saved.Previous, l.unread(l.folder.survey()))
	}
}

// Place returns the file that is being read, and how many of its lines are behind.
func (l *Log) Place() (path string, lines int64) {
	if l.current == nil {
		return l.path, 0
	}
	return l.current.path, l.current.line
}

// Read hands the next lines to visit, and never waits for any. It reports false
// once it has caught up with the writer. After an error the log may only be closed.
func (l *Log) Read(visit Visitor) (more bool, err error) {
	// The survey comes first. If it shows data in a later file, and the current
	// one is then read to its end, a single writer has left that one for good.
	files := l.folder.survey()
	if files.live == nil && l.current == nil && l.previous == nil {
		l.warnOnce("%s cannot be opened yet; waiting for it", l.path)
	}
	for _, open := range l.openFiles() {
		open.path = files.pathOf(open)
	}

	more, err = l.readPrevious(visit)
	if more || err != nil {
		return more, err
	}
	return l.readCurrent(files, visit)
}

// readPrevious reads what a writer that had not yet reopened the log added to the old file.
func (l *Log) readPrevious(visit Visitor) (more bool, err error) {
	f := l.previous
	if f == nil {
		return false, nil
	}
	more, err = l.readFile(f, true, visit)
	switch {
	case errors.Is(err, errRewritten):
		l.closePrevious()
		return true, nil
	case more || err != nil:
		return more, err
	case f.packed != nil, f.isDeleted() && f.isQuiet(l.now()):
		l.closePrevious() // an open file that is deleted still takes its space
	}
	return false, nil
}

func (l *Log) readCurrent(files survey, visit Visitor) (more bool, err error) {
	if l.openMissed(files) {
		return true, nil
	}
	if f := l.current; f != nil {
		superseded := l.successor(files) != nil
		more, err = l.readFile(f, superseded, visit)
		if errors.Is(err, errRewritten) {
			f.close()
			l.current, l.state = nil, f.state
			l.current = l.findAgain(f.mark(), f.head)
			return true, nil
		}
		if more || err != nil || f.hasHalfLine {
			return more, err
		}
	}
	// This is asked anew, since what was just read may show a file to be a copy of the current one.
	next := l.successor(files)
	if next == nil || !l.canClosePrevious() {
		return false, nil
	}
	return l.moveTo(next), nil
}

// openMissed opens a file whose rotation went unnoticed, and reports whether there was one.
// That happens if a CSV file that had only its header is filled, copied, truncated and given its header again.
func (l *Log) openMissed(files survey) bool {
	unread := l.unread(files)
	if len(unread) == 0 || !files.isLive(l.current) || !l.current.isIntact() || !l.canClosePrevious() {
		return false
	}
	l.closePrevious()
	l.previous = unread[0].openAtStart(l.current.state)
	return l.previous != nil
}

// successor returns the file with data that follows the current one, or nil.
func (l *Log) successor(files survey) *entry {
	if files.isLive(l.current) {
		return nil
	}
	if unread := l.unread(files); len(unread) > 0 {
		return unread[0]
	}
	if files.live != nil && len(files.live.head) > 0 {
		return files.live
	}
	return nil
}

// moveTo reports false if the file has changed since the survey.
func (l *Log) moveTo(next *entry) bool {
	if l.current != nil {
		l.state = l.current.state
	}
	opened := next.openAtStart(l.state)
	if opened == nil {
		return false
	}
	if l.current != nil {
		l.closePrevious()
		l.previous = l.current
	}
	l.current = opened
	return true
}

// readFile hands on one batch of f, and reports false if it met the file's end.
// If f is superseded, a later file has data.
func (l *Log) readFile(f *file, superseded bool, visit Visitor) (more bool, err error) {
	chunk, err := f.peek(l.buffer)
	if errors.Is(err, errDamaged) {
		l.warn("LINES MAY BE MISSING: %s: after line %d: %v. If there is a sound copy, give it to this command without --follow; nothing is recorded twice",
			f.path, f.line, err)
		return true, nil
	}
	if err != nil {
		return false, err
	}
	if f.offset == 0 {
		if err := refuse(chunk); err != nil {
			return false, fmt.Errorf("%s: %w", f.path, err)
		}
	}

	f.observe(len(chunk), superseded, l.now())
	batch := Batch{File: f.path, State: f.state, NewFile: f.line == 0}
	var used int
	batch.Lines, used = f.split(chunk)
	f.hasHalfLine = used < len(chunk)
	if used == 0 && f.hasHalfLine {
		if !f.isQuiet(l.now()) {
			return false, nil
		}
		if !superseded && f.packed == nil {
			l.warnOnce("%s: line %d has no line end yet; it is read when it gets one", f.path, f.line+1)
			return false, nil
		}
		l.warn("%s: line %d is the file's last and has no line end; it is read as it is, so check that it is whole", f.path, f.line+1)
		batch.Lines, used = []Line{f.nextLine(chunk)}, len(chunk)
		f.hasHalfLine = false
	}

	if len(batch.Lines) > 0 {
		f.state, err = visit(batch)
		if err != nil {
			return false, err
		}
	}
	f.advance(chunk[:used])
	if f.packed != nil {
		return used > 0, nil
	}
	return len(chunk) == len(l.buffer), nil
}

func (l *Log) canClosePrevious() bool { return l.previous == nil || !l.previous.hasHalfLine }

func (l *Log) closePrevious() {
	if l.previous == nil {
		return
	}
	l.passWithCopies(l.previous.head)
	l.previous.close()
	l.previous = nil
}

func (l *Log) openFiles() (open []*file) {
	for _, f := range []*file{l.previous, l.current} {
		if f != nil {
			open = append(open, f)
		}
	}
	return open
}

// Save makes the position durable. Call it once all that was read is safe elsewhere.
func (l *Log) Save() error {
	now := position{Current: mark{State: l.state}, Passed: l.passed}
	if l.current != nil {
		now.Current = l.current.mark()
	}
	if l.previous != nil {
		now.Previous = l.previous.mark()
	}
	return l.store.save(now)
}

// Close gives up the lock. It does not save the position.
func (l *Log) Close() error {
	for _, f := range l.openFiles() {
		f.close()
	}
	return l.store.close()
}

// warnOnce is for what each poll would find again.
func (l *Log) warnOnce(format string, args ...any) {
	const mostRemembered = 1000
	text := fmt.Sprintf(format, args...)
	if l.warned[text] {
		return
	}
	if len(l.warned) == mostRemembered {
		clear(l.warned)
	}
	l.warned[text] = true
	l.warn("%s", text)
}
