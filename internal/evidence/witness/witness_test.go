package witness

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	formats "github.com/transparency-dev/formats/note"
	"golang.org/x/mod/sumdb/note"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/translog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/witnesstest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const origin = "example.com/cdr"

var (
	logKey    = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	logPublic = logKey.Public().(ed25519.PublicKey)
)

// history returns the checkpoint and the prover of a log whose entries all say word.
func history(t *testing.T, origin, word string, size int) ([]byte, func(int64) ([]cdr.Hash, error)) {
	t.Helper()
	files := map[string][]byte{}
	fetch := func(_ context.Context, path string) ([]byte, error) {
		if content, ok := files[path]; ok {
			return content, nil
		}
		return nil, fs.ErrNotExist
	}
	store := func(_ context.Context, path string, content []byte) error { files[path] = content; return nil }
	tree, err := translog.Append(t.Context(), fetch, store, translog.Tree{}, slices.Repeat([][]byte{[]byte(word)}, size))
	expect.NoError(t, err)
	checkpoint, err := translog.Sign(translog.Checkpoint{Origin: origin, Tree: tree}, logPublic,
		func(message []byte) ([]byte, error) { return ed25519.Sign(logKey, message), nil })
	expect.NoError(t, err)
	return checkpoint, func(old int64) ([]cdr.Hash, error) { return translog.ProveGrowth(t.Context(), fetch, tree, old) }
}

func start(t *testing.T) (*witnesstest.Server, Witness) {
	t.Helper()
	logVkey, err := translog.VerifierKey(origin, logPublic)
	expect.NoError(t, err)
	server := witnesstest.Start(t, logVkey, origin)
	w, err := New(server.URL+"/", server.Vkey)
	expect.NoError(t, err)
	return server, w
}

func cosign(t *testing.T, w Witness, word string, size int, known int64) error {
	t.Helper()
	checkpoint, prove := history(t, origin, word, size)
	_, err := w.Cosign(t.Context(), checkpoint, known, prove)
	return err
}

func TestCosignsAGrowingLog(t *testing.T) {
	server, w := start(t)
	began := time.Now().Truncate(time.Second)
	for _, step := range []struct {
		size  int
		known int64
	}{{0, 0}, {3, 0}, {5, 3}, {5, 5}, {5, 3}, {300, 0}, {301, 7}, {302, 999}} {
		checkpoint, prove := history(t, origin, "a", step.size)
		line, err := w.Cosign(t.Context(), checkpoint, step.known, prove)
		if err != nil {
			t.Fatalf("%+v: %v", step, err)
		}
		cosigned := slices.Concat(checkpoint, line)
		if name, at, err := Verify(cosigned, server.Vkey); name != w.Name || at.Before(began) || at.After(time.Now()) || err != nil {
			t.Errorf("%+v: %s cosigned at %v: %v", step, name, at, err)
		}
		_, err = translog.Open(cosigned, []ed25519.PublicKey{logPublic})
		expect.NoError(t, err)
	}
}

func TestOtherHistoriesAreRefusedAfterARestart(t *testing.T) {
	server, w := start(t)
	expect.NoError(t, cosign(t, w, "a", 5, 0))
	server.Stop()
	if err := cosign(t, w, "a", 6, 5); err == nil || errors.Is(err, errOtherHistory) {
		t.Errorf("while it is stopped: %v", err)
	}
	server.Resume()
	for _, known := range []int64{0, 5} {
		for name, err := range map[string]error{
			"rewritten":           cosign(t, w, "b", 5, known),
			"rewritten and grown": cosign(t, w, "b", 9, known),
			"rolled back":         cosign(t, w, "a", 4, known),
		} {
			if !errors.Is(err, errOtherHistory) {
				t.Errorf("%s, from %d: %v", name, known, err)
			}
		}
	}
	stranger, prove := history(t, "example.com/other", "a", 5)
	if _, err := w.Cosign(t.Context(), stranger, 0, prove); err == nil || !strings.Contains(err.Error(), "origin") {
		t.Errorf("an unknown log: %v", err)
	}
	checkpoint, _ := history(t, origin, "a", 6)
	if _, err := w.Cosign(t.Context(), checkpoint, 0, func(int64) ([]cdr.Hash, error) { return nil, fs.ErrClosed }); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("without a proof: %v", err)
	}
	expect.NoError(t, cosign(t, w, "a", 6, 5))
}

// cosigner returns a plain Ed25519 vkey, and what makes its line for a text.
func cosigner(t *testing.T, seed byte) (string, func(text string) string) {
	t.Helper()
	skey, vkey, err := note.GenerateKey(rand.NewChaCha8([32]byte{seed}), "example.com/witness")
	expect.NoError(t, err)
	signer, err := formats.NewSignerForCosignatureV1(skey)
	expect.NoError(t, err)
	return vkey, func(text string) string {
		signed, err := note.Sign(&note.Note{Text: text}, signer)
		expect.NoError(t, err)
		return string(signed[len(text)+1:])
	}
}

func textOf(checkpoint []byte) string {
	return string(checkpoint[:bytes.Index(checkpoint, []byte("\n\n"))+1])
}

func TestAnswers(t *testing.T) {
	vkey, line := cosigner(t, 1)
	_, otherLine := cosigner(t, 2)
	checkpoint, prove := history(t, origin, "a", 5)
	text := textOf(checkpoint)
	good := line(text)
	ask := func(known int64, status int, answer func() string) ([]byte, error) {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			_, _ = w.Write([]byte(answer()))
		}))
		defer server.Close()
		w, err := New(server.URL, vkey)
		expect.NoError(t, err)
		// The line that it already carries must not pass for an answer.
		return w.Cosign(t.Context(), slices.Concat(checkpoint, []byte(good)), known, prove)
	}
	if got, err := ask(0, http.StatusOK, func() string { return otherLine(text) + good }); string(got) != good {
		t.Errorf("among other lines: %q, %v", got, err)
	}
	for name, c := range map[string]struct {
		known        int64
		status       int
		answer       string
		otherHistory bool
	}{
		"nothing":            {0, http.StatusOK, "", false},
		"another key":        {0, http.StatusOK, otherLine(text), false},
		"another text":       {0, http.StatusOK, line(text + "more\n"), false},
		"a longer text":      {0, http.StatusOK, "more\n\n" + line(text+"\nmore\n"), false},
		"a failure":          {0, http.StatusInternalServerError, good, false},
		"no size":            {3, http.StatusConflict, "-1\n", false},
		"the same size":      {3, http.StatusConflict, "3\n", false},
		"another root":       {0, http.StatusConflict, "5\n", true},
		"another root, bare": {5, http.StatusConflict, "", true},
	} {
		if _, err := ask(c.known, c.status, func() string { return c.answer }); err == nil || errors.Is(err, errOtherHistory) != c.otherHistory {
			t.Errorf("%s: %v", name, err)
		}
	}
	var asks atomic.Int64
	if _, err := ask(0, http.StatusConflict, func() string { return fmt.Sprintln(asks.Add(1)) }); err == nil || asks.Load() != maxAsks {
		t.Errorf("a moving size was asked for %d times: %v", asks.Load(), err)
	}
}

func TestVerifyTellsAbsentFromBad(t *testing.T) {
	vkey, line := cosigner(t, 1)
	_, otherLine := cosigner(t, 2)
	checkpoint, _ := history(t, origin, "a", 5)
	text := textOf(checkpoint)
	for lines, want := range map[string]error{
		otherLine(text) + line(text): nil,
		"":                           ErrNotCosigned,
		otherLine(text):              ErrNotCosigned,
		line(text + "more\n"):        errBadCosignature,
	} {
		if name, _, err := Verify(slices.Concat(checkpoint, []byte(lines)), vkey); name != "example.com/witness" || !errors.Is(err, want) {
			t.Errorf("%q: got %s, %v; want %v", lines, name, err, want)
		}
	}
}

func TestNewRefuses(t *testing.T) {
	plain, _ := cosigner(t, 1)
	vkey, err := formats.VKeyToCosignatureV1(plain)
	expect.NoError(t, err)
	const url = "http://127.0.0.1"
	for _, c := range [][2]string{{"", vkey}, {"127.0.0.1", vkey}, {"ftp://127.0.0.1", vkey}, {url, ""}, {url, "x" + vkey}, {url, "x" + plain}, {url, vkey[:len(vkey)-4]}} {
		if _, err := New(c[0], c[1]); err == nil {
			t.Errorf("took %q", c)
		}
	}
}
