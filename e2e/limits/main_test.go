// Package limits tries the limits of docs/limits.md on the built programs, each under a cap on its memory.
package limits

import (
	"bufio"
	"compress/gzip"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

var heavy = flag.Bool("heavy", false, "try too the limits that take minutes to reach")

const KiB, MiB = 1 << 10, 1 << 20

func TestMain(m *testing.M) {
	if report := os.Getenv(reportVariable); report != "" {
		os.Exit(supervise(report, os.Args[1:]))
	}
	Main(m, stopPostgreSQL)
}

// whenHeavy runs a case only under `make limits`.
func whenHeavy(t *testing.T, name string, test func(*testing.T)) {
	if *heavy {
		t.Run(name, test)
	}
}

// content writes a file, or a part of one, without holding it.
// It need not check its writes: a file's buffer keeps the first error, and [file] reports that.
type content func(io.Writer)

func text(s string) content { return repeated(s, 1) }

func repeated(s string, times int) content {
	return func(w io.Writer) {
		perBlock := max(1, min(times, 64*KiB/len(s)))
		block := []byte(strings.Repeat(s, perBlock))
		for left := times; left > 0; left -= perBlock {
			_, _ = w.Write(block[:min(left, perBlock)*len(s)])
		}
	}
}

func lines(count int, line func(n int) string) content {
	return func(w io.Writer) {
		for n := range count {
			_, _ = fmt.Fprintln(w, line(n))
		}
	}
}

func joined(parts ...content) content {
	return func(w io.Writer) {
		for _, part := range parts {
			part(w)
		}
	}
}

func gzipped(parts ...content) content {
	return func(w io.Writer) {
		packed, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // only an unknown level is an error
		joined(parts...)(packed)
		_ = packed.Close()
	}
}

func (c content) String() string {
	var all strings.Builder
	c(&all)
	return all.String()
}

func file(t *testing.T, name string, parts ...content) string {
	out := Must(os.Create(filepath.Join(t.TempDir(), name)))(t)
	buffered := bufio.NewWriter(out)
	joined(parts...)(buffered)
	NoError(t, buffered.Flush())
	NoError(t, out.Close())
	return out.Name()
}
