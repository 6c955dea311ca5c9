package safehttp

import (
	"errors"
	"net"
	"net/http"
	"os"
	"testing"
	"time"
)

func TestSilentServerEndsTheRequest(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = silent.Close() }()
	client := http.Client{Transport: Transport(50 * time.Millisecond)}
	response, err := client.Get("http://" + silent.Addr().String())
	if err == nil {
		err = response.Body.Close()
	}
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}
