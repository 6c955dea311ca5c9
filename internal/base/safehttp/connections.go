package safehttp

import (
	"net"
	"net/http"
)

// maxConnections bounds the memory that a server's connections take for buffers and headers.
const maxConnections = 1024

// LimitConnections lets server have maxConnections open at once; more wait to be accepted.
// While all are in use it keeps no connection alive, so that idle ones shut no one out.
func LimitConnections(server *http.Server) {
	open := make(chan struct{}, maxConnections)
	server.ConnState = func(_ net.Conn, state http.ConnState) {
		switch state {
		case http.StateNew: // the server accepts no other until this returns
			select {
			case open <- struct{}{}:
				server.SetKeepAlivesEnabled(true)
			default:
				server.SetKeepAlivesEnabled(false)
				open <- struct{}{}
			}
		case http.StateClosed, http.StateHijacked:
			<-open
		default:
		}
	}
}
