package regulator_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/crypto/ssh"

	"github.com/ghasi-sms/cdr-mediation/internal/local/sftpdrop"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
)

const (
	name     = "CDAAAAABBBBB00001"
	partName = "." + name + ".part"
)

func TestPutDeliversWholePrivateFiles(t *testing.T) {
	for _, size := range []int{0, 1, 32 << 10, 32<<10 + 1, 3 << 20} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			d, file := newDrop(t), newFile(size)
			link := dial(t, d.config)
			for range 2 {
				expect.NoError(t, file.put(t, link))
				d.wantOnly(t, file)
			}
			info, err := os.Stat(filepath.Join(d.folder, name))
			expect.NoError(t, err)
			if info.Mode() != 0o600 {
				t.Errorf("the file's mode is %v", info.Mode())
			}
		})
	}
}

func TestPutNeverOverwrites(t *testing.T) {
	first, second := newFile(100), newFile(101)
	t.Run("a file that was there", func(t *testing.T) {
		d := newDrop(t)
		link := dial(t, d.config)
		expect.NoError(t, first.put(t, link))
		expect.Error(t, second.put(t, link), "a different file")
		d.wantOnly(t, first)
	})
	t.Run("a file that appears meanwhile", func(t *testing.T) {
		d := newDrop(t)
		content := io.MultiReader(bytes.NewReader(second.content), onRead(func() {
			_ = os.WriteFile(filepath.Join(d.folder, name), first.content, 0o600) // wantOnly checks it
		}))
		expect.Error(t, dial(t, d.config).Put(t.Context(), name, second.hash, content), "rename")
		d.wantOnly(t, first)
	})
}

func TestPutKeepsBackBadContent(t *testing.T) {
	d, file := newDrop(t), newFile(100_000)
	link := dial(t, d.config)
	start := func() io.Reader { return bytes.NewReader(file.content[:50_000]) }
	expect.Error(t, link.Put(t.Context(), name, file.hash, start()), "damaged")
	d.wantNames(t)
	failing := io.MultiReader(start(), iotest.ErrReader(errors.New("bad sector")))
	expect.Error(t, link.Put(t.Context(), name, file.hash, failing), "bad sector")
	d.wantNames(t)
}

func TestPutClearsALeftover(t *testing.T) {
	d, file := newDrop(t), newFile(100)
	link := dial(t, d.config)
	part := filepath.Join(d.folder, partName)

	expect.NoError(t, os.WriteFile(part, make([]byte, 1000), 0o600))
	expect.NoError(t, file.put(t, link))
	d.wantOnly(t, file)

	// A server that renames by link and unlink can die between the two.
	expect.NoError(t, os.Link(filepath.Join(d.folder, name), part))
	expect.NoError(t, file.put(t, link))
	d.wantOnly(t, file)
}

func TestPutTakesOnlyPlainNames(t *testing.T) {
	d, file := newDrop(t), newFile(0)
	link := dial(t, d.config)
	longest := strings.Repeat("n", 249)
	for _, bad := range []string{"", ".", "..", "../a", "/a", "a/b", `a\b`, partName, "a\x00", "a\n", "\xff", longest + "n"} {
		expect.Error(t, link.Put(t.Context(), bad, file.hash, bytes.NewReader(nil)), "not a plain file name")
	}
	expect.NoError(t, link.Put(t.Context(), longest, file.hash, bytes.NewReader(nil)))
	d.wantNames(t, longest)
}

func TestPutUsesTheFolder(t *testing.T) {
	d, file := newDrop(t), newFile(10)
	d.config.Folder = "inbox"
	link := dial(t, d.config)
	expect.Error(t, file.put(t, link), "inbox")
	d.folder = filepath.Join(d.folder, "inbox")
	expect.NoError(t, os.Mkdir(d.folder, 0o700))
	expect.NoError(t, file.put(t, link))
	d.wantOnly(t, file)
}

func TestDialChecksBothSides(t *testing.T) {
	stranger, err := ssh.NewSignerFromKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	expect.NoError(t, err)
	d := newDrop(t)
	for _, test := range []struct {
		name, want string
		change     func(*regulator.SFTPConfig)
	}{
		{"wrong host key", "not the pinned", func(c *regulator.SFTPConfig) { c.HostKey = stranger.PublicKey() }},
		{"no host key", "host key", func(c *regulator.SFTPConfig) { c.HostKey = nil }},
		{"wrong client key", "unable to authenticate", func(c *regulator.SFTPConfig) { c.Key = stranger }},
		{"no client key", "private key", func(c *regulator.SFTPConfig) { c.Key = nil }},
		{"wrong user", "unable to authenticate", func(c *regulator.SFTPConfig) { c.User = "other" }},
	} {
		t.Run(test.name, func(t *testing.T) {
			config := d.config
			test.change(&config)
			_, err := regulator.DialSFTP(t.Context(), config)
			expect.Error(t, err, test.want)
		})
	}
}

func BenchmarkPut(b *testing.B) {
	d, file := newDrop(b), newFile(32<<20)
	link := dial(b, d.config)
	b.SetBytes(int64(len(file.content)))
	for b.Loop() {
		expect.NoError(b, file.put(b, link))
		expect.NoError(b, os.Remove(filepath.Join(d.folder, name)))
	}
}

type file struct {
	content []byte
	hash    [32]byte
}

func newFile(size int) file {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	return file{content, sha256.Sum256(content)}
}

func (f file) put(t testing.TB, link *regulator.SFTP) error {
	return link.Put(t.Context(), name, f.hash, bytes.NewReader(f.content))
}

type drop struct {
	folder string
	server *sftpdrop.Server
	config regulator.SFTPConfig
}

func newDrop(t testing.TB) drop { return newDropIn(t, t.TempDir()) }

func newDropIn(t testing.TB, folder string) drop {
	t.Helper()
	server, err := sftpdrop.Start(folder)
	expect.NoError(t, err)
	t.Cleanup(func() { expect.NoError(t, server.Close()) })
	return drop{folder, server, server.Config()}
}

func (d drop) wantNames(t *testing.T, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(d.folder)
	expect.NoError(t, err)
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Name())
	}
	if !slices.Equal(got, want) {
		t.Fatalf("the folder holds %q, want %q", got, want)
	}
}

func (d drop) wantOnly(t *testing.T, want file) {
	t.Helper()
	d.wantNames(t, name)
	got, err := os.ReadFile(filepath.Join(d.folder, name))
	expect.NoError(t, err)
	if !bytes.Equal(got, want.content) {
		t.Fatalf("the file's %d bytes are not the %d sent", len(got), len(want.content))
	}
}

func dial(t testing.TB, config regulator.SFTPConfig) *regulator.SFTP {
	t.Helper()
	link, err := regulator.DialSFTP(t.Context(), config)
	expect.NoError(t, err)
	t.Cleanup(func() { expect.NoError(t, link.Close()) })
	return link
}
