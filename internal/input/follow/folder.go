package follow

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// folder finds a log's files: the live one, which has the log's name, and the rotated ones beside it.
type folder struct {
	path        string // of the log
	rotatedName *regexp.Regexp
	warn        func(format string, args ...any)
	// known is the last survey's rotated files by path, so that one is opened only when it has changed.
	known map[string]*entry
}

// entry is a file as a survey saw it.
type entry struct {
	path        string
	isLive      bool
	info        fs.FileInfo
	head        []byte
	fingerprint fingerprint // of head
	suffix      string      // the number or date in a rotated file's name
}

// survey is a log's files at one moment.
type survey struct {
	live    *entry   // nil if it cannot be opened
	rotated []*entry // those with content, oldest first
}

func newFolder(path string, warn func(format string, args ...any)) *folder {
	name := filepath.Base(path)
	extension := filepath.Ext(name)
	stem := strings.TrimSuffix(name, extension)
	const date = `\d{4}-?\d\d-?\d\d[-_.:T\d]*`
	// Of access.log: access.log.1, access.log-20261220, access.log.old, access.1.log and
	// access-20261220.log. But access-2.log is more likely another gateway's log.
	after := regexp.QuoteMeta(name) + `[-_.](\d[-_.:T\d]*?|old)`
	within := regexp.QuoteMeta(stem) + `(?:\.(\d+)|[-_.](` + date + `))` + regexp.QuoteMeta(extension)
	pattern := strings.ToValidUTF8(`^(?:`+after+`|`+within+`)(?:\.gz)?$`, ".")
	return &folder{path: path, rotatedName: regexp.MustCompile(pattern), warn: warn}
}

func (d *folder) survey() survey {
	// A rotation renames one file after another, and a list made meanwhile may miss one.
	const tries = 5
	var files survey
	names := d.rotatedNames()
	for range tries {
		var complete bool
		files.rotated, complete = d.lookAtRotated(names)
		// The live file comes last, so that a copy which is being made is never longer than it.
		files.live, _ = d.look(d.path)
		before := names
		names = d.rotatedNames()
		if complete && slices.Equal(before, names) {
			break
		}
	}
	return files
}

func (d *folder) names() []string {
	listed, err := os.ReadDir(filepath.Dir(d.path))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		d.warn("the rotated files of %s cannot be found: %v", d.path, err)
	}
	names := make([]string, len(listed))
	for i, item := range listed {
		names[i] = item.Name()
	}
	return names
}

func (d *folder) rotatedNames() []string {
	return slices.DeleteFunc(d.names(), func(name string) bool { return !d.rotatedName.MatchString(name) })
}

// lookAtRotated reports false if one of the files has gone.
func (d *folder) lookAtRotated(names []string) (rotated []*entry, complete bool) {
	complete = true
	known := map[string]*entry{}
	for _, name := range names {
		plain, isPacked := strings.CutSuffix(name, ".gz")
		found, gone := d.look(filepath.Join(filepath.Dir(d.path), name))
		complete = complete && !gone
		if found == nil {
			continue
		}
		known[found.path] = found
		// Names are sorted, so a plain file comes before what gzip is still making of it.
		original := known[filepath.Join(filepath.Dir(d.path), plain)]
		isBeingPacked := isPacked && original != nil && bytes.HasPrefix(original.head, found.head)
		if len(found.head) > 0 && !isBeingPacked {
			rotated = append(rotated, found)
		}
	}
	d.known = known
	slices.SortStableFunc(rotated, olderFirst)
	return rotated, complete
}

// look returns nil for what is not a readable file.
func (d *folder) look(path string) (found *entry, gone bool) {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return nil, false
	}
	if old := d.known[path]; err == nil && old != nil && old.isUnchanged(info) {
		return old, false
	}
	isLive := filepath.Base(path) == filepath.Base(d.path)
	f, err := openFile(path, !isLive)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, true
	}
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		d.warn("%v; any new lines in it wait until it can be read", err)
	}
	if err != nil {
		return nil, false // else gzip has not yet written its header
	}
	defer f.close()
	found = &entry{path: path, isLive: isLive, info: f.info, head: f.head, fingerprint: fingerprintOf(f.head)}
	if groups := d.rotatedName.FindStringSubmatch(filepath.Base(path)); groups != nil {
		found.suffix = cmp.Or(groups[1:]...)
	}
	return found, false
}

// withInode returns the file in the log's folder that has this inode, or nil.
func (d *folder) withInode(inode uint64) *entry {
	for _, name := range d.names() {
		path := filepath.Join(filepath.Dir(d.path), name)
		if info, err := os.Stat(path); err == nil && inodeOf(info) == inode {
			found, _ := d.look(path)
			return found
		}
	}
	return nil
}

// olderFirst trusts names before times, which packing and copying may change.
func olderFirst(a, b *entry) int {
	isDate := func(suffix string) bool { return len(suffix) >= len("20261220") && strings.HasPrefix(suffix, "20") }
	if isDate(a.suffix) && isDate(b.suffix) {
		return strings.Compare(a.suffix, b.suffix)
	}
	// The higher number is the older file. One too large for 16 bits is no count, but a time.
	numberA, errA := strconv.ParseUint(a.suffix, 10, 16)
	numberB, errB := strconv.ParseUint(b.suffix, 10, 16)
	if errA == nil && errB == nil {
		return cmp.Compare(numberB, numberA)
	}
	return a.info.ModTime().Compare(b.info.ModTime())
}

func (s survey) isLive(f *file) bool {
	return f != nil && s.live != nil && os.SameFile(f.info, s.live.info)
}

// pathOf returns the name that an open file has now, or else its last one.
func (s survey) pathOf(f *file) string {
	for _, rotated := range s.rotated {
		if os.SameFile(rotated.info, f.info) {
			return rotated.path
		}
	}
	return f.path
}

func (e *entry) isUnchanged(now fs.FileInfo) bool {
	return os.SameFile(e.info, now) && e.info.Size() == now.Size() && e.info.ModTime().Equal(now.ModTime())
}

// openAtStart returns nil if the name has passed to other content since the survey.
func (e *entry) openAtStart(state json.RawMessage) *file {
	f, err := openFile(e.path, !e.isLive)
	if err != nil {
		return nil
	}
	if !bytes.HasPrefix(f.head, e.head) {
		f.close()
		return nil
	}
	f.state = state
	return f
}

// openAt returns nil unless the file has the mark's content.
func (e *entry) openAt(at mark) *file {
	f := e.openAtStart(nil)
	if f != nil && !f.seek(at) {
		f.close()
		return nil
	}
	return f
}
