package follow

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// following returns a tester that has read the lines a and b.
func following(t *testing.T) *tester {
	tt := newTester(t)
	tt.write("", "a\nb\n")
	tt.start()
	tt.expect("1 a", "2 b")
	return tt
}

// runningAndStopped tries a change to the files once under a running follower, and once under none.
func runningAndStopped(t *testing.T, change func(*tester), check func(*tester)) {
	t.Run("running", func(t *testing.T) {
		tt := following(t)
		change(tt)
		check(tt)
		tt.expectWarnings()
	})
	t.Run("stopped", func(t *testing.T) {
		tt := following(t)
		tt.kill()
		change(tt)
		tt.start()
		check(tt)
		tt.kill()
		tt.start()
		tt.expect()
		tt.expectWarnings()
	})
}

func TestOnlyWholeLinesAreHandedOn(t *testing.T) {
	tt := newTester(t)
	tt.write("", "\xef\xbb")
	tt.start()
	tt.expect()
	tt.write("", "\xbfa\r\n\nha")
	tt.expect("1 a", "2 ")
	tt.letQuietTimePass()
	tt.expect()
	tt.expect()
	tt.expectWarnings("line 3 has no line end yet")
	tt.kill()
	tt.write("", "lf\r")
	tt.start()
	tt.expect()
	tt.write("", "\n")
	tt.expect("3 half")
}

func TestUnsavedLinesComeAgainWithTheSameState(t *testing.T) {
	tt := following(t)
	tt.write("", "c\n")
	tt.read()
	first := tt.got[0]
	tt.got = nil
	tt.kill()
	tt.start()
	if again := tt.expect("3 c")[0]; again != first || again.count != 3 {
		t.Errorf("got %+v, and after the restart %+v", first, again)
	}
}

func TestALongLineIsCut(t *testing.T) {
	tt := following(t)
	longest := strings.Repeat("x", MaxLine)
	tt.write("", longest+"\r\n"+longest+"y\n"+strings.Repeat(longest, 40))
	tt.expect("3 "+longest, "4 "+longest+"y", "5 "+longest+"x")
	tt.kill()
	tt.write("", "its end\nc\n")
	tt.start()
	tt.expect("6 c")
}

func TestAMissingFileIsWaitedFor(t *testing.T) {
	tt := newTester(t)
	tt.start()
	tt.expect()
	tt.expect()
	tt.expectWarnings("waiting for it")
	tt.write("", "a\n")
	tt.expect("1 a")
}

func TestFilesRotatedBeforeTheFirstStartAreNotRead(t *testing.T) {
	tt := newTester(t)
	tt.write(".1", "history\n")
	tt.write("", "a\n")
	tt.start()
	tt.expectWarnings("access.log.1 and any older files were rotated before following began")

	// Nothing was committed yet, and still the first file is remembered.
	tt.kill()
	tt.rename(".1", ".2")
	tt.pack(".2")
	tt.rename("", ".1")
	tt.write("", "b\n")
	tt.start()
	tt.expect("1 a", "1 b")
}

func TestTheOldFileIsReadWhileItsWriterGoesOn(t *testing.T) {
	tt := following(t)
	tt.rename("", ".1")
	tt.write(".1", "c\n")
	tt.expect("3 c")
	tt.write("", "")
	tt.write(".1", "d\nha")
	tt.letQuietTimePass()
	tt.expect("4 d")
	tt.write("", "new\n")
	tt.expect()
	tt.write(".1", "lf\n")
	got := tt.expect("5 half", "1 new")
	if want := (received{"access.log", 1, "new", 6, true}); got[0].file != "access.log.1" || got[1] != want {
		t.Errorf("got %+v", got)
	}

	// A second writer may be slower to reopen.
	tt.letQuietTimePass()
	tt.write(".1", "late\n")
	tt.expect("6 late")
	tt.kill()
	tt.write(".1", "later\n")
	tt.pack(".1")
	tt.start()
	tt.expect("7 later")
	tt.expectWarnings()
}

func TestSeveralRotations(t *testing.T) {
	for name, suffixes := range map[string][3]string{
		"numbers": {".10", ".9", ".1"},
		"dates":   {"-20261218", "-20261219", "-20261220"},
		"hours":   {".2026-12-20_09", ".2026-12-20_10", ".2026-12-20_11"},
	} {
		t.Run(name, func(t *testing.T) {
			runningAndStopped(t, func(tt *tester) {
				for i, suffix := range suffixes {
					tt.write("", fmt.Sprintf("c%d\n", i))
					tt.rename("", suffix)
				}
				tt.pack(suffixes[1])
				tt.pack(suffixes[0])
				tt.write("", "d\n")
				tt.write(".pid", "no log\n")
			}, func(tt *tester) { tt.expect("3 c0", "1 c1", "1 c2", "1 d") })
		})
	}
}

func TestNamesOfRotatedFiles(t *testing.T) {
	pattern := newFolder("/var/log/access.log", nil).rotatedName
	for name, want := range map[string]bool{
		"access.log.1": true, "access.log.2.gz": true, "access.log-20261220": true, "access.log.old": true,
		"access.1.log": true, "access-2026-12-20.log.gz": true,
		"access.log": false, "access-2.log": false, "access.log.pos": false, "access.log.1.swp": false, "old-access.log.1": false,
	} {
		if pattern.MatchString(name) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
}

func TestAFileIsFoundUnderAnyName(t *testing.T) {
	runningAndStopped(t, func(tt *tester) {
		tt.write("", "c\n")
		tt.rename("", "-yesterday")
		tt.write("", "d\n")
	}, func(tt *tester) { tt.expect("3 c", "1 d") })
}

func TestCopyAndTruncateThenGrowthPastTheOffset(t *testing.T) {
	runningAndStopped(t, func(tt *tester) {
		tt.write("", "c\n")
		tt.copyTo(".1")
		tt.truncate()
		tt.write("", "d\ne\nf\ng\n")
	}, func(tt *tester) { tt.expect("3 c", "1 d", "2 e", "3 f", "4 g") })
}

func TestACopyIsNotReadWhileTheLogHasItsLines(t *testing.T) {
	runningAndStopped(t, func(tt *tester) {
		tt.write("", "c\n")
		tt.copyTo(".1")
		tt.write("", "d\n")
	}, func(tt *tester) {
		tt.expect("3 c", "4 d")
		tt.rename(".1", ".2")
		tt.rename("", ".1")
		tt.write("", "e\n")
		tt.expect("1 e")
	})
}

func TestAHoleFromAWriterWithoutAppend(t *testing.T) {
	runningAndStopped(t, func(tt *tester) {
		tt.copyTo(".1")
		tt.truncate()
		writer := expect.Must(os.OpenFile(tt.path, os.O_WRONLY, 0))(t)
		expect.Must(writer.WriteAt([]byte("c\n\x00\x00d\n"), 5*chunkSize+7))(t)
		expect.NoError(tt.t, writer.Close())
	}, func(tt *tester) { tt.expect("1 c", "2 d") })
}

func TestTruncationWithNoCopyIsWarnedOf(t *testing.T) {
	runningAndStopped(t, func(tt *tester) {
		tt.truncate()
		tt.write("", "a\nx\ny\n")
	}, func(tt *tester) {
		tt.expect("1 a", "2 x", "3 y")
		tt.expectWarnings("LINES MAY BE MISSING")
	})
}

func TestTruncationIsNoticedWhenTheStartIsTheSame(t *testing.T) {
	tt := newTester(t)
	start := strings.Repeat("x", 2*sampleSize)
	tt.write("", start+"\na\n")
	tt.start()
	tt.expect("1 "+start, "2 a")
	tt.truncate()
	tt.write("", start+"\nb\nc\n")
	tt.expect("1 "+start, "2 b", "3 c")
	tt.expectWarnings("LINES MAY BE MISSING")
}

func TestACopyThatLacksTheLastLinesIsNotReadAgain(t *testing.T) {
	tt := following(t)
	tt.copyTo(".1")
	tt.write("", "c\n")
	tt.expect("3 c")
	tt.truncate()
	tt.write("", "d\n")
	tt.expect("1 d")
	tt.expectWarnings("LINES MAY BE MISSING")
}

func TestLaterFilesAreReadWhenTheOldOneIsGone(t *testing.T) {
	tt := following(t)
	tt.kill()
	tt.remove("")
	tt.write(".1", "c\n")
	tt.write("", "d\n")
	tt.start()
	if got := tt.expect("1 c", "1 d"); got[0].count != 3 {
		t.Errorf("the state was not carried on: %+v", got)
	}
	tt.expectWarnings("without --follow; nothing is recorded twice")
}

func TestFilesThatShareAHeader(t *testing.T) {
	tt := newTester(t)
	tt.write("", "header\n")
	tt.start()
	tt.expect("1 header")
	tt.write("", "a\n")
	tt.copyTo(".1")
	tt.truncate()
	tt.write("", "header\nb\n")
	tt.expect("1 header", "2 a", "2 b")
	tt.expectWarnings()
}

func TestALastLineWithoutItsEnd(t *testing.T) {
	runningAndStopped(t, func(tt *tester) {
		tt.write("", "c")
		tt.rename("", ".1")
		tt.write("", "d\n")
	}, func(tt *tester) {
		tt.expect()
		tt.letQuietTimePass()
		tt.expect("3 c", "1 d")
		tt.expectWarnings("line 3 is the file's last and has no line end")
	})
}

func TestACutGzipFileIsWarnedOf(t *testing.T) {
	tt := following(t)
	tt.rename("", ".2")
	packed := gzipped(t, "c\nd\nha")
	tt.write(".1.gz", packed[:len(packed)-4])
	tt.write("", "e\n")
	tt.expect("1 c", "2 d", "1 e")
	tt.expectWarnings("access.log.1.gz: after line 2: the gzip data is cut short")
}

func TestADeletedFileIsLetGo(t *testing.T) {
	tt := following(t)
	tt.remove("")
	tt.write("", "c\n")
	tt.expect("1 c")
	tt.letQuietTimePass()
	tt.expect()
	if open := tt.log.openFiles(); len(open) != 1 {
		t.Errorf("%d files are open", len(open))
	}
}

func TestWhatCannotBeFollowed(t *testing.T) {
	for content, want := range map[string]string{
		gzipped(t, "a\n"):                       "gzipped",
		"\xff\xfea\x00\n\x00":                   "UTF-16",
		"\x00t\x00o\x00,\x00i\x00d\x00\n":       "UTF-16",
		"PK\x03\x04":                            "xlsx",
		byteOrderMark + "[\n  {\"to\": \"1\"}]": "JSON array",
		"to,id\r1,2\r3,4\r":                     "CR alone",
	} {
		tt := newTester(t)
		tt.start()
		tt.write("", content)
		expect.Error(t, Check(tt.path), tt.path, want, "leave --follow out")
		var err error
		for more := true; more && err == nil; {
			more, err = tt.log.Read(tt.visit)
		}
		expect.Error(t, err, want)
	}
	expect.Error(t, Check("-"), "standard input")
	expect.Error(t, Check(t.TempDir()), "a folder")
}

func TestAPositionHasOneFollowerAndOneDestination(t *testing.T) {
	tt := following(t)
	_, err := Open(tt.options)
	expect.Error(t, err, "followed already")
	first := tt.log
	tt.options.Destination = "another ledger"
	tt.start()
	tt.expect("1 a", "2 b")
	expect.NoError(t, first.Close())
}

func TestThePositionIsPrivate(t *testing.T) {
	tt := following(t)
	tt.write("", "to:+93700000001\n")
	tt.expect("3 to:+93700000001")
	tt.kill()
	path := expect.Must(filepath.Glob(filepath.Join(tt.options.Folder, "*.json")))(t)[0]
	if mode := expect.Must(os.Stat(path))(t).Mode(); mode != 0o600 {
		t.Errorf("its mode is %v", mode)
	}
	if text := expect.Must(os.ReadFile(path))(t); strings.Contains(string(text), "700000001") {
		t.Errorf("it holds a number: %s", text)
	}
	expect.NoError(t, os.WriteFile(path, []byte("{"), 0o600))
	_, err := Open(tt.options)
	expect.Error(t, err, path, "damaged", "remove it")
}
