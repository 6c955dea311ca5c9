package frontdoor

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"syscall"
)

const loopback = "127.0.0.1"

// Address is where a server listens. The zero Address is one that was not given.
type Address struct {
	Host string
	Port int // 0 lets the system choose
}

var errBadAddress = errors.New("give HOST:PORT, such as 127.0.0.1:8080, or a port alone")

// UnmarshalText reads HOST:PORT, :PORT or PORT. Without a host it means
// loopback, so that no server is opened to the network by a slip.
func (a *Address) UnmarshalText(text []byte) error {
	given := string(text)
	if !strings.Contains(given, ":") {
		given = ":" + given
	}
	host, digits, err := net.SplitHostPort(given)
	if err != nil {
		return errBadAddress
	}
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil {
		return errBadAddress
	}
	*a = Address{Host: cmp.Or(host, loopback), Port: int(port)}
	return nil
}

// String returns HOST:PORT.
func (a Address) String() string { return net.JoinHostPort(a.Host, strconv.Itoa(a.Port)) }

// Given reports whether there is an address.
func (a Address) Given() bool { return a != Address{} }

// Exposed reports whether other machines may be able to reach the address.
func (a Address) Exposed() bool {
	if !a.Given() || strings.EqualFold(a.Host, "localhost") {
		return false
	}
	ip, err := netip.ParseAddr(a.Host)
	return err != nil || !ip.IsLoopback()
}

// Listen takes the address.
func (a Address) Listen() (net.Listener, error) {
	listener, err := net.Listen("tcp", a.String())
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is in use; stop the program that listens there, or choose another port", a)
	}
	return listener, err
}

// FromHere returns the HOST:PORT at which this machine reaches a server that
// is bound to the given address, which may be that of all interfaces.
func FromHere(bound net.Addr) string {
	tcp, isTCP := bound.(*net.TCPAddr)
	if isTCP && tcp.IP.IsUnspecified() {
		return Address{Host: loopback, Port: tcp.Port}.String()
	}
	return bound.String()
}
