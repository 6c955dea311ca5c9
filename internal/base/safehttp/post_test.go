package safehttp

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestLimits(t *testing.T) {
	waiting, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	mux := http.NewServeMux()
	mux.HandleFunc("/longest", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, MaxAnswer)) })
	mux.HandleFunc("/too-long", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, MaxAnswer+1)) })
	mux.Handle("/moved", http.RedirectHandler("/longest", http.StatusTemporaryRedirect))
	mux.HandleFunc("/silent", func(_ http.ResponseWriter, r *http.Request) {
		giveUp()
		<-r.Context().Done()
	})
	server := httptest.NewServer(mux)
	defer server.Close()

	if _, answer, err := Post(t.Context(), server.URL+"/longest", "text/plain", nil); len(answer) != MaxAnswer || err != nil {
		t.Errorf("got %d bytes, %v", len(answer), err)
	}
	if _, _, err := Post(t.Context(), server.URL+"/too-long", "text/plain", nil); err == nil {
		t.Error("took too long an answer")
	}
	if status, _, err := Post(t.Context(), server.URL+"/moved", "text/plain", nil); status != http.StatusTemporaryRedirect {
		t.Errorf("a redirect gave %d, %v", status, err)
	}
	if _, _, err := Post(waiting, server.URL+"/silent", "text/plain", nil); !errors.Is(err, context.Canceled) {
		t.Errorf("giving up gave %v", err)
	}
}
