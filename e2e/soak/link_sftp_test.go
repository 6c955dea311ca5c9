//go:build linux

package soak

import (
	"encoding/binary"
	"io"
	"net"
	"sync/atomic"
	"testing"

	"golang.org/x/crypto/ssh"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
)

// relaySFTP ends the client's SSH and logs in to OpenSSH itself, since only so can it see which request to cut at.
func relaySFTP(t testing.TB, spring springer, hostKey ssh.Signer, sshd regulator.SFTPConfig) relay {
	ours := &ssh.ServerConfig{NoClientAuth: true}
	ours.AddHostKey(hostKey)
	theirs := &ssh.ClientConfig{User: sshd.User, Auth: []ssh.AuthMethod{ssh.PublicKeys(sshd.Key)}, HostKeyCallback: ssh.FixedHostKey(sshd.HostKey)}
	return func(client, server net.Conn) {
		conn, channels, requests, err := ssh.NewClientConn(server, sshd.Address, theirs)
		if err != nil {
			return
		}
		far, requests, err := ssh.NewClient(conn, channels, requests).OpenChannel("session", nil)
		if err != nil {
			return
		}
		go ssh.DiscardRequests(requests)
		if _, channels, requests, err = ssh.NewServerConn(client, ours); err != nil {
			return
		}
		go ssh.DiscardRequests(requests)
		asked := <-channels
		if asked == nil {
			return
		}
		near, requests, err := asked.Accept()
		if err != nil {
			return
		}
		go func() {
			for request := range requests {
				granted, _ := far.SendRequest(request.Type, request.WantReply, request.Payload)
				_ = request.Reply(granted, nil)
			}
		}()
		carryPackets(t, spring, near, far)
	}
}

const uploading, renaming = "upload", "rename"

func carryPackets(t testing.TB, spring springer, client, server io.ReadWriter) {
	const write, rename = 6, 18
	var doomed atomic.Pointer[trap]
	pass := func(to io.Writer, from io.Reader, edit func([]byte) []byte) {
		for packet, err := readFrame(from, 4, 0); err == nil; packet, err = readFrame(from, 4, 0) {
			if packet = edit(packet); packet == nil {
				return
			}
			_, _ = to.Write(packet) // the next read fails too
		}
	}
	untilEither(func() {
		pass(server, client, func(packet []byte) []byte {
			var sprung *trap
			switch packet[4] {
			case write:
				if sprung = spring(uploading); sprung != nil {
					packet = firstHalf(t, packet)
				}
			case rename:
				sprung = spring(renaming)
			}
			if doomed.CompareAndSwap(nil, sprung); sprung.before() {
				return nil
			}
			return packet
		})
	}, func() {
		pass(client, server, func(packet []byte) []byte {
			if doomed.Load().after() {
				return nil
			}
			return packet
		})
	})
}

// firstHalf returns a write request with half of its data.
func firstHalf(t testing.TB, packet []byte) []byte {
	var request struct {
		ID     uint32 `sshtype:"6"`
		Handle string
		Offset uint64
		Data   []byte
	}
	NoError(t, ssh.Unmarshal(packet[4:], &request))
	request.Data = request.Data[:len(request.Data)/2]
	body := ssh.Marshal(request)
	return append(binary.BigEndian.AppendUint32(nil, uint32(len(body))), body...)
}
