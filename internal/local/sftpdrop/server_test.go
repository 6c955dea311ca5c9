package sftpdrop_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"

	"github.com/ghasi-sms/cdr-mediation/internal/local/sftpdrop"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

func TestNoPathLeadsOutOfTheFolder(t *testing.T) {
	outside := t.TempDir()
	folder, kept := filepath.Join(outside, "drop"), filepath.Join(outside, "kept")
	_, conn := connect(t, folder)
	client, err := sftp.NewClient(conn)
	expect.NoError(t, err)
	expect.NoError(t, os.WriteFile(kept, []byte("kept"), 0o600))
	expect.NoError(t, os.Symlink(outside, filepath.Join(folder, "link")))

	for _, way := range []string{"..", "/..", "link", outside} {
		if _, err := client.Stat(way + "/kept"); err == nil {
			t.Errorf("saw a file through %s", way)
		}
		if _, err := client.Open(way + "/kept"); err == nil {
			t.Errorf("opened a file through %s", way)
		}
		// Above the top is the top, so some of these succeed within the folder.
		expect.NoError(t, os.WriteFile(filepath.Join(folder, "inside"), nil, 0o600))
		_ = client.Remove(way + "/kept")
		_ = client.Rename("inside", way+"/moved")
		_, _ = client.Create(way + "/made")
	}
	if entries, err := os.ReadDir(outside); err != nil || len(entries) != 2 || entries[1].Name() != "kept" {
		t.Errorf("outside the folder are now %v, error %v", entries, err)
	}
	if client.Symlink("/", "another") == nil || client.Chmod("inside", 0o644) == nil {
		t.Error("made a link or changed a mode")
	}
}

func TestOnlySFTPOnLoopbackIsServed(t *testing.T) {
	server, conn := connect(t, t.TempDir())
	address := server.Config().Address
	if !strings.HasPrefix(address, "127.0.0.1:") {
		t.Errorf("listens on %s", address)
	}
	session, err := conn.NewSession()
	expect.NoError(t, err)
	if session.Start("true") == nil || session.Shell() == nil || session.RequestSubsystem("other") == nil {
		t.Error("granted a command, a shell or another subsystem")
	}
	if _, err := conn.Dial("tcp", address); err == nil {
		t.Error("forwarded a port")
	}
}

func TestCloseCutsOpenConnections(t *testing.T) {
	server, conn := connect(t, t.TempDir())
	client, err := sftp.NewClient(conn)
	expect.NoError(t, err)
	file, err := client.OpenFile("open", os.O_WRONLY|os.O_CREATE)
	expect.NoError(t, err)
	expect.NoError(t, server.Close())
	if _, err := file.Write([]byte("late")); err == nil {
		t.Error("wrote after Close")
	}
}

func connect(t *testing.T, folder string) (*sftpdrop.Server, *ssh.Client) {
	t.Helper()
	server, err := sftpdrop.Start(folder)
	expect.NoError(t, err)
	t.Cleanup(func() { expect.NoError(t, server.Close()) })
	config := server.Config()
	conn, err := ssh.Dial("tcp", config.Address, &ssh.ClientConfig{
		User:            config.User,
		Auth:            []ssh.AuthMethod{ssh.PublicKeys(config.Key)},
		HostKeyCallback: ssh.FixedHostKey(config.HostKey),
	})
	expect.NoError(t, err)
	return server, conn
}
