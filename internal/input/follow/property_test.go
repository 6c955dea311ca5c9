package follow

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// writer is a program that logs, together with the rotation of its log.
type writer struct {
	*tester
	random   *rand.Rand
	dated    bool // else rotated files are numbered
	appends  bool // its file is open with O_APPEND
	file     *os.File
	renamed  bool   // it has yet to reopen the log
	rest     string // of the line that it has begun
	inFile   int64
	rotated  int
	expected []received
}

func (w *writer) reopen() {
	flags := os.O_WRONLY | os.O_CREATE
	if w.appends {
		flags |= os.O_APPEND
	}
	if w.file != nil {
		w.endLine()
		expect.NoError(w.t, w.file.Close())
	}
	w.file = expect.Must(os.OpenFile(w.path, flags, 0o600))(w.t)
	w.renamed, w.inFile = false, 0
}

// writeSome stops anywhere in a line.
func (w *writer) writeSome() {
	for range 1 + w.random.IntN(6) {
		if w.rest == "" {
			padding := []int{0, 0, 200, 200, 200, sampleSize / 2, MaxLine * 2}[w.random.IntN(7)]
			text := fmt.Sprint("line ", len(w.expected), " ", strings.Repeat("x", w.random.IntN(padding+1)))
			w.rest = text + []string{"\n", "\r\n"}[w.random.IntN(2)]
			w.inFile++
			w.expected = append(w.expected, received{
				number: w.inFile, text: text[:min(len(text), MaxLine+1)], count: len(w.expected) + 1, newFile: w.inFile == 1,
			})
		}
		size := min(len(w.rest), 1+w.random.IntN(2*len(w.rest)))
		expect.Must(w.file.WriteString(w.rest[:size]))(w.t)
		w.rest = w.rest[size:]
	}
}

func (w *writer) endLine() {
	expect.Must(w.file.WriteString(w.rest))(w.t)
	w.rest = ""
}

// suffix is that of the file that was rotated so many rotations ago, from 1.
func (w *writer) suffix(age int) string {
	if w.dated {
		return fmt.Sprint("-", 2026122000+w.rotated-age)
	}
	return fmt.Sprint(".", age)
}

func (w *writer) rotate(byCopy bool) {
	if w.renamed {
		w.reopen()
	}
	for age := w.rotated; age > 0 && !w.dated; age-- {
		for _, packed := range []string{"", ".gz"} {
			if w.exists(w.suffix(age) + packed) {
				w.rename(w.suffix(age)+packed, w.suffix(age+1)+packed)
			}
		}
	}
	w.rotated++
	if byCopy {
		w.endLine()
		w.copyTo(w.suffix(1))
		w.truncate()
		w.inFile = 0
		return
	}
	w.rename("", w.suffix(1))
	w.renamed = true
	if w.random.IntN(2) == 0 {
		w.write("", "") // as logrotate's `create` does
	}
}

func (w *writer) packOne() {
	age := 1 + w.random.IntN(3)
	inUse := age == 1 && w.renamed
	if age <= w.rotated && !inUse && w.exists(w.suffix(age)) {
		w.pack(w.suffix(age))
	}
}

// What a kill leaves unsaved is dropped, as a ledger drops duplicates. What is
// left must be each line once, in order, with its number and the caller's state.
func TestRandomWritesRotationsAndKills(t *testing.T) {
	for seed := range uint64(16) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			w := &writer{tester: newTester(t), random: random, dated: seed&1 == 0, appends: seed&2 == 0}
			w.reopen()
			w.start()
			var saved int
			for range 150 {
				switch step := random.IntN(20); {
				case step < 7:
					w.writeSome()
				case step < 9:
					w.rotate(step == 7)
				case step < 11 && w.renamed:
					w.reopen()
				case step < 12:
					w.packOne()
				case w.log == nil:
					w.start()
				case step < 17:
					for range 1 + random.IntN(4) {
						expect.Must(w.log.Read(w.visit))(t)
					}
				case step < 19:
					expect.NoError(t, w.log.Save())
					saved = len(w.got)
				default:
					w.kill()
					w.got = w.got[:saved]
				}
			}
			w.endLine()
			expect.NoError(t, w.file.Close())
			if w.log == nil {
				w.start()
			}
			w.read()

			for i := range min(len(w.got), len(w.expected)) {
				got, want := w.got[i], w.expected[i]
				if got.file = ""; got != want {
					t.Fatalf("got %.20v, want %.20v", got, want)
				}
			}
			if len(w.got) != len(w.expected) {
				t.Fatalf("got %d lines, want %d", len(w.got), len(w.expected))
			}
			w.warnings = slices.DeleteFunc(w.warnings, func(text string) bool { return strings.Contains(text, "waiting for it") })
			w.expectWarnings()
		})
	}
}

// However a file's bytes arrive, its lines are the same.
func FuzzSplit(f *testing.F) {
	f.Add([]byte(byteOrderMark+"a\r\n\x00\x00b\n\nc"), uint16(2))
	f.Fuzz(func(t *testing.T, content []byte, cut uint16) {
		whole, _ := new(file).split(content)
		var inParts file
		first, used := inParts.split(content[:min(int(cut), len(content))])
		second, _ := inParts.split(content[used:])
		same := slices.EqualFunc(whole, append(first, second...), func(a, b Line) bool {
			return a.Number == b.Number && string(a.Text) == string(b.Text)
		})
		if !same {
			t.Errorf("got %v at once, and %v then %v", whole, first, second)
		}
	})
}
