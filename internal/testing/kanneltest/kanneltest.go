// Package kanneltest gives a test a real Kannel on loopback, bound to an SMPP
// server that stands in for a carrier and counts what it is sent.
package kanneltest

import (
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/testserver"
)

// The names in Kannel's config.
const (
	Link = "AWCC"
	User = "bank"
)

// Gateway is Kannel's bearerbox and smsbox, with one link and one sendsms user.
type Gateway struct {
	Carrier *Carrier
	// AccessLog is the path of bearerbox's access log.
	AccessLog string

	t         testing.TB
	bearerbox *exec.Cmd
	sendsms   string
}

// Every port is bound to 127.0.0.1; Kannel's default is all addresses.
const configuration = `group = core
admin-port = %[1]s
admin-interface = 127.0.0.1
admin-password = test
smsbox-port = %[2]s
smsbox-interface = 127.0.0.1
access-log = %[5]q
dlr-storage = internal

group = smsc
smsc = smpp
smsc-id = ` + Link + `
host = 127.0.0.1
port = %[4]s
transceiver-mode = true
smsc-username = gateway
smsc-password = test
system-type = ""

group = smsbox
bearerbox-host = 127.0.0.1
sendsms-port = %[3]s
sendsms-interface = 127.0.0.1

group = sendsms-user
username = ` + User + `
password = test
max-messages = 10
concatenation = true

group = sms-service
keyword = default
text = "no reply is sent"
max-messages = 0
`

// Start runs Kannel until the test ends. The log's times are in the zone, which is a value of TZ.
func Start(t testing.TB, zone string) *Gateway {
	t.Helper()
	folder := t.TempDir()
	admin, boxes, sendsms := testserver.FreeAddress(t), testserver.FreeAddress(t), testserver.FreeAddress(t)
	g := &Gateway{Carrier: startCarrier(t), AccessLog: filepath.Join(folder, "access.log"), t: t, sendsms: sendsms}
	port := func(address string) string {
		_, port, err := net.SplitHostPort(address)
		expect.NoError(t, err)
		return port
	}
	configFile := filepath.Join(folder, "kannel.conf")
	config := fmt.Sprintf(configuration, port(admin), port(boxes), port(sendsms), port(g.Carrier.address), g.AccessLog)
	expect.NoError(t, os.WriteFile(configFile, []byte(config), 0o600))
	box := func(name string) *exec.Cmd {
		program, err := exec.LookPath(name)
		if err != nil {
			program = filepath.Join("/usr/sbin", name)
		}
		command := exec.Command(program, "-v", "1", configFile)
		command.Env = []string{"TZ=" + zone}
		return command
	}
	g.bearerbox = box("bearerbox")
	testserver.Run(t, g.bearerbox, boxes)
	testserver.Run(t, box("smsbox"), sendsms)
	expect.Eventually(t, "Kannel's link is online", func() bool {
		return strings.Contains(g.get("http://"+admin+"/status.txt?password=test"), "(online")
	})
	return g
}

// Send gives Kannel a message, with these parameters of sendsms. Unless they
// say otherwise, it is from DEMOBANK, and all of its events are asked for.
func (g *Gateway) Send(parameters url.Values) {
	g.t.Helper()
	query := url.Values{"username": {User}, "password": {"test"}, "from": {"DEMOBANK"}, "dlr-mask": {"31"}}
	maps.Copy(query, parameters)
	answer := g.get("http://" + g.sendsms + "/cgi-bin/sendsms?" + query.Encode())
	if !strings.HasPrefix(answer, "0: Accepted") {
		g.t.Fatalf("Kannel answers %q to %v", answer, parameters)
	}
}

// Rotate renames the access log and has Kannel start another, as logrotate does. It returns the old log's path.
func (g *Gateway) Rotate() string {
	g.t.Helper()
	rotated := g.AccessLog + ".1"
	expect.NoError(g.t, os.Rename(g.AccessLog, rotated))
	expect.NoError(g.t, g.bearerbox.Process.Signal(syscall.SIGHUP))
	expect.Eventually(g.t, "Kannel starts a new log", func() bool { return strings.Contains(g.Log(), "Log begins") })
	return rotated
}

// Log returns what the access log holds now.
func (g *Gateway) Log() string {
	text, _ := os.ReadFile(g.AccessLog) // it is absent for a moment in a rotation
	return string(text)
}

// get returns the body of the answer, or else the error.
func (g *Gateway) get(address string) string {
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(address)
	if err != nil {
		return err.Error()
	}
	body, err := io.ReadAll(response.Body)
	expect.NoError(g.t, err)
	expect.NoError(g.t, response.Body.Close())
	return string(body)
}
