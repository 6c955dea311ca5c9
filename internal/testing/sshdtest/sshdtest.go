// Package sshdtest gives each test a real OpenSSH server on loopback.
package sshdtest

import (
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"runtime"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/ghasi-sms/cdr-mediation/internal/local/sftpdrop"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/testserver"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
)

// Server is an sshd that lets this user in with one key, for SFTP alone.
type Server struct {
	t          testing.TB
	config     regulator.SFTPConfig
	clientKey  string
	configFile string
	stop       func()
}

// Start runs the server until the test ends.
func Start(t testing.TB) *Server {
	t.Helper()
	self, err := user.Current()
	expect.NoError(t, err)
	host, hostFile, err := sftpdrop.NewKey()
	expect.NoError(t, err)
	client, clientFile, err := sftpdrop.NewKey()
	expect.NoError(t, err)
	folder := t.TempDir()
	s := &Server{t: t, clientKey: clientFile, configFile: filepath.Join(folder, "config"), config: regulator.SFTPConfig{
		Address: testserver.FreeAddress(t), User: self.Username, Folder: t.TempDir(), Key: client, HostKey: host.PublicKey(),
	}}
	// Without PAM, sshd on Linux refuses an account that has no password.
	pam := "no"
	if runtime.GOOS == "linux" {
		pam = "yes"
	}
	for name, content := range map[string]string{
		"host":       hostFile,
		"authorized": string(ssh.MarshalAuthorizedKey(client.PublicKey())),
		"config":     fmt.Sprintf(configuration, s.config.Address, filepath.Join(folder, "host"), filepath.Join(folder, "authorized"), pam),
	} {
		expect.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600))
	}
	if os.Geteuid() == 0 && runtime.GOOS == "linux" {
		expect.NoError(t, os.MkdirAll("/run/sshd", 0o755)) // its service would have made this
	}
	s.Resume()
	return s
}

const configuration = `ListenAddress %s
HostKey %q
AuthorizedKeysFile %q
UsePAM %s
PidFile none
StrictModes no
AuthenticationMethods publickey
DisableForwarding yes
MaxStartups 100
Subsystem sftp internal-sftp
ForceCommand internal-sftp
`

// Stop makes the server refuse new connections.
func (s *Server) Stop() { s.stop() }

// Resume starts it again at the same address.
func (s *Server) Resume() {
	s.t.Helper()
	program, err := exec.LookPath("sshd")
	if err != nil {
		program = "/usr/sbin/sshd"
	}
	s.stop = testserver.Run(s.t, exec.Command(program, "-D", "-e", "-f", s.configFile), s.config.Address)
}

// Config returns the way to the drop folder.
func (s *Server) Config() regulator.SFTPConfig { return s.config }

// Folder returns the drop folder.
func (s *Server) Folder() string { return s.config.Folder }

// ClientKey returns the client's key as the text of a key file.
func (s *Server) ClientKey() string { return s.clientKey }

// HostKey returns the server's public key as a line of text.
func (s *Server) HostKey() string { return string(ssh.MarshalAuthorizedKey(s.config.HostKey)) }
