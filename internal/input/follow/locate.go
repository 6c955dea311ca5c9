package follow

import (
	"bytes"
	"os"
	"slices"
)

// findAgain opens the file that holds what was read up to a mark, after a restart
// or a truncation. If there is none, it warns and returns nil. The head of that
// file is given if it is still known.
func (l *Log) findAgain(at mark, head []byte) *file {
	if at.Offset == 0 {
		return nil // nothing of it was read, so it counts as unread wherever it is
	}
	// The live file is tried last, since it may only begin alike, as with a CSV header.
	files := l.folder.survey()
	candidates := l.unread(files)
	if files.live != nil {
		candidates = append(candidates, files.live)
	}
	found := l.locate(at, candidates)
	if found != nil {
		return found
	}
	l.warn("LINES MAY BE MISSING: %s was truncated, removed or moved away, and no file beside it has the %d lines that were read of it. "+
		"Any lines after those are not taken. If the old file is kept elsewhere, give it to this command without --follow; nothing is recorded twice",
		l.path, at.Line)

	// A copy that was made before the last lines were written has nothing new.
	l.pass(at.Head)
	if head != nil {
		l.passWithCopies(head)
	}
	return nil
}

// locate returns the first candidate that has the mark's content, open at the mark, or nil.
func (l *Log) locate(at mark, candidates []*entry) *file {
	// The renamed file itself comes before any copy, which may lack its later lines. It may have any name.
	same := l.folder.withInode(at.Inode)
	if same != nil && !same.isLive && !l.isKnown(same) {
		candidates = slices.Insert(candidates, 0, same)
	}
	for _, candidate := range candidates {
		if found := candidate.openAt(at); found != nil {
			return found
		}
	}
	return nil
}

// unread returns the rotated files of which nothing was read, oldest first.
func (l *Log) unread(files survey) []*entry {
	return slices.DeleteFunc(slices.Clone(files.rotated), func(rotated *entry) bool {
		isCopyOfLive := files.live != nil && bytes.HasPrefix(files.live.head, rotated.head)
		isCopyOfOpen := slices.ContainsFunc(l.openFiles(), func(f *file) bool { return bytes.HasPrefix(f.head, rotated.head) })
		return isCopyOfLive || isCopyOfOpen || l.isKnown(rotated)
	})
}

// isKnown reports whether a rotated file is open, or done with.
func (l *Log) isKnown(e *entry) bool {
	isOpen := slices.ContainsFunc(l.openFiles(), func(f *file) bool { return os.SameFile(f.info, e.info) })
	return isOpen || slices.Contains(l.passed, e.fingerprint)
}

// passWithCopies notes that the file with this head is done with, and so is any copy of its start.
func (l *Log) passWithCopies(head []byte) {
	l.pass(fingerprintOf(head))
	files := l.folder.survey()
	present := map[fingerprint]bool{}
	for _, rotated := range files.rotated {
		present[rotated.fingerprint] = true
		if bytes.HasPrefix(head, rotated.head) {
			l.pass(rotated.fingerprint)
		}
	}

	// Files that are gone are forgotten. The newest few are kept anyway, as a
	// survey misses a file that is being packed.
	const alwaysKept = 32
	older := max(len(l.passed)-alwaysKept, 0)
	kept := slices.DeleteFunc(slices.Clone(l.passed[:older]), func(p fingerprint) bool { return !present[p] })
	l.passed = append(kept, l.passed[older:]...)
}

func (l *Log) pass(done fingerprint) {
	if !slices.Contains(l.passed, done) {
		l.passed = append(l.passed, done)
	}
}
