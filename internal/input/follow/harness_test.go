package follow

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// tester is a log on disk, and a follower of it whose clock the test moves.
type tester struct {
	t       testing.TB
	path    string
	options Options
	log     *Log
	clock   time.Time

	got      []received // since the last check
	warnings []string
}

// received is a line with what a caller would know of it.
type received struct {
	file   string
	number int64
	text   string
	// count is the caller's state: how many lines came up to this one.
	count   int
	newFile bool
}

func newTester(t testing.TB) *tester {
	folder := t.TempDir()
	tt := &tester{t: t, path: filepath.Join(folder, "access.log"), clock: time.Now()}
	tt.options = Options{Path: tt.path, Folder: filepath.Join(folder, "state"), Destination: "ledger", Warn: func(format string, args ...any) {
		tt.warnings = append(tt.warnings, fmt.Sprintf(format, args...))
	}}
	t.Cleanup(tt.kill)
	return tt
}

func (tt *tester) start() {
	tt.t.Helper()
	var err error
	tt.log, err = Open(tt.options)
	expect.NoError(tt.t, err)
	tt.log.now = func() time.Time { return tt.clock }
}

// kill ends the follower without saving its position.
func (tt *tester) kill() {
	if tt.log != nil {
		expect.NoError(tt.t, tt.log.Close())
		tt.log = nil
	}
}

func (tt *tester) visit(batch Batch) (json.RawMessage, error) {
	count, _ := strconv.Atoi(string(batch.State))
	for i, line := range batch.Lines {
		count++
		tt.got = append(tt.got, received{filepath.Base(batch.File), line.Number, string(line.Text), count, batch.NewFile && i == 0})
	}
	return json.Marshal(count)
}

// read takes all that there is, and does not save the position.
func (tt *tester) read() {
	tt.t.Helper()
	for more := true; more; {
		var err error
		more, err = tt.log.Read(tt.visit)
		expect.NoError(tt.t, err)
	}
}

// expect reads and saves, and fails the test unless just these lines came. Each is "NUMBER TEXT".
func (tt *tester) expect(want ...string) []received {
	tt.t.Helper()
	tt.read()
	expect.NoError(tt.t, tt.log.Save())
	all := tt.got
	tt.got = nil
	var got []string
	for _, line := range all {
		got = append(got, fmt.Sprint(line.number, " ", line.text))
	}
	if !slices.Equal(got, want) {
		tt.t.Fatalf("got the lines %.40q, want %.40q", got, want)
	}
	return all
}

// expectWarnings fails the test unless there was one warning for each phrase.
func (tt *tester) expectWarnings(phrases ...string) {
	tt.t.Helper()
	if !slices.EqualFunc(tt.warnings, phrases, strings.Contains) {
		tt.t.Fatalf("got the warnings %q, want ones with %q", tt.warnings, phrases)
	}
	tt.warnings = nil
}

func (tt *tester) letQuietTimePass() { tt.clock = tt.clock.Add(quietTime) }

// The methods below name a file by what follows "access.log".

func (tt *tester) write(suffix, text string) {
	file := expect.Must(os.OpenFile(tt.path+suffix, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600))(tt.t)
	expect.Must(file.WriteString(text))(tt.t)
	expect.NoError(tt.t, file.Close())
}

func (tt *tester) exists(suffix string) bool {
	_, err := os.Stat(tt.path + suffix)
	return !errors.Is(err, fs.ErrNotExist)
}

func (tt *tester) content(suffix string) string {
	return string(expect.Must(os.ReadFile(tt.path + suffix))(tt.t))
}

func (tt *tester) rename(from, to string) { expect.NoError(tt.t, os.Rename(tt.path+from, tt.path+to)) }
func (tt *tester) remove(suffix string)   { expect.NoError(tt.t, os.Remove(tt.path+suffix)) }
func (tt *tester) truncate()              { expect.NoError(tt.t, os.Truncate(tt.path, 0)) }
func (tt *tester) copyTo(suffix string)   { tt.write(suffix, tt.content("")) }

func (tt *tester) pack(suffix string) {
	tt.write(suffix+".gz", gzipped(tt.t, tt.content(suffix)))
	tt.remove(suffix)
}

var packer = expect.OrPanic(gzip.NewWriterLevel(nil, gzip.BestSpeed))

func gzipped(t testing.TB, text string) string {
	var packed bytes.Buffer
	packer.Reset(&packed)
	expect.Must(packer.Write([]byte(text)))(t)
	_ = packer.Close() // a buffer takes all
	return packed.String()
}
