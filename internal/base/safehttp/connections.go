package safehttp

import (
	"net"
	"net/http"
)

// maxConnections bounds what their buffers and headers take. More wait to be accepted.
const maxConnections = 1024

// LimitConnections sets the limit. The server keeps no connection alive while all are in use, so that idle ones shut no one out.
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
