package objects_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strconv"
	"sync"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/s3test"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

const part = 8 << 20

func content(t testing.TB, size int) []byte {
	return expect.Must(io.ReadAll(io.LimitReader(rand.NewChaCha8([32]byte{1}), int64(size))))(t)
}

func writing(content []byte, then error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(content)
		return errors.Join(err, then)
	}
}

func expectObject(t *testing.T, store *objects.Store, key objects.Key, want []byte) {
	t.Helper()
	stored := expect.Must(store.Open(t.Context(), key))(t)
	if got := expect.Must(io.ReadAll(stored))(t); stored.Close() != nil || !bytes.Equal(got, want) {
		t.Errorf("%s has %d other bytes", key, len(got))
	}
}

func TestObjectsAreWholeAndWrittenOnce(t *testing.T) {
	server := s3test.Start(t)
	cfg := server.Config()
	cfg.Prefix = "a/prefix"
	for _, store := range []*objects.Store{expect.Must(objects.InFolder(t.TempDir()))(t), expect.Must(objects.InS3(t.Context(), cfg))(t)} {
		for _, size := range []int{0, 100, part, part + 1} {
			key, want := objects.Key("exports/"+strconv.Itoa(size)), content(t, size)
			if store.Put(t.Context(), key, writing(want, errors.New("the encoder failed"))) == nil {
				t.Error("a failed write succeeded")
			}
			if _, err := store.Open(t.Context(), key); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("%s after a failed write: %v", store.URI(key), err)
			}
			if err := errors.Join(store.Put(t.Context(), key, writing(want, nil)), store.Put(t.Context(), key, writing(want, nil))); err != nil {
				t.Error(err)
			}
			if store.Put(t.Context(), key, writing(content(t, size+1), nil)) == nil {
				t.Errorf("%s was overwritten", store.URI(key))
			}
			expectObject(t, store, key, want)
		}
		export := cdr.Export{ID: cdr.NewID(), Operator: "AWCC", FileName: "TD1"}
		var signed []string
		err := errors.Join(store.Put(t.Context(), objects.ExportKey(export)+".sig", writing(nil, nil)),
			store.EachSigned(t.Context(), func(id cdr.ExportID, name string) error {
				signed = append(signed, id.String()+name)
				return nil
			}))
		if err != nil || len(signed) != 1 || signed[0] != export.ID.String()+"TD1" {
			t.Errorf("listed %v, %v", signed, err)
		}
		if store.Put(t.Context(), "../outside", writing(nil, nil)) == nil {
			t.Error("a key left its store")
		}
	}
	if left := expect.Must(server.Admin.ListMultipartUploads(t.Context(), &s3.ListMultipartUploadsInput{Bucket: &cfg.Bucket}))(t).Uploads; len(left) > 0 {
		t.Errorf("%d uploads were not aborted", len(left))
	}
	cfg.Bucket = "absent"
	if _, err := expect.Must(objects.InS3(t.Context(), cfg))(t).Open(t.Context(), "x"); err == nil || errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing bucket must not pass for a missing object: %v", err)
	}
}

// through returns a store whose requests go to between, which may pass them on to the real server.
func through(t *testing.T, cfg objects.S3Config, between func(w http.ResponseWriter, r *http.Request, server http.Handler)) *objects.Store {
	return expect.Must(objects.InS3(t.Context(), proxied(t, cfg, between)))(t)
}

func proxied(t *testing.T, cfg objects.S3Config, between func(w http.ResponseWriter, r *http.Request, server http.Handler)) objects.S3Config {
	server := httputil.NewSingleHostReverseProxy(expect.Must(url.Parse(cfg.Endpoint))(t))
	var turn sync.Mutex
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		turn.Lock()
		defer turn.Unlock()
		between(w, r, server)
	}))
	t.Cleanup(proxy.Close)
	cfg.Endpoint = proxy.URL
	return cfg
}

func TestEveryUploadRequestHasAChecksum(t *testing.T) {
	cfg, requests := s3test.Start(t).Config(), make(chan struct{}, 100)
	cfg.Encryption, cfg.KMSKeyID = "aws:kms", "a-key"
	store := through(t, cfg, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		requests <- struct{}{}
		body := expect.Must(io.ReadAll(r.Body))(t)
		r.Body = io.NopCloser(bytes.NewReader(body))
		checked := r.Header.Get("X-Amz-Checksum-Sha256") != "" ||
			r.Method == http.MethodPost && (r.Header.Get("X-Amz-Checksum-Algorithm") == "SHA256" || bytes.Count(body, []byte("<ChecksumSHA256>")) == 3)
		encrypted := r.Header.Get("X-Amz-Server-Side-Encryption")+r.Header.Get("X-Amz-Server-Side-Encryption-Aws-Kms-Key-Id") == "aws:kmsa-key"
		if !checked || encrypted == r.URL.Query().Has("uploadId") {
			t.Errorf("%s %s: %v", r.Method, r.URL, r.Header)
		}
		server.ServeHTTP(w, r)
	})
	err := errors.Join(store.Put(t.Context(), "small", writing(content(t, 10), nil)), store.Put(t.Context(), "large", writing(content(t, 2*part+1), nil)))
	if err != nil || len(requests) != 1+5 {
		t.Errorf("%d requests, %v", len(requests), err)
	}
}

func TestWriteThatTookEffectButWasReportedFailed(t *testing.T) {
	lost := map[string]bool{}
	store := through(t, s3test.Start(t).Config(), func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Header.Get("If-None-Match") == "*" && !lost[r.URL.Path] {
			lost[r.URL.Path] = true
			server.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		}
		server.ServeHTTP(w, r)
	})
	for key, size := range map[objects.Key]int{"small": 10, "large": part + 1} {
		if err := store.Put(t.Context(), key, writing(content(t, size), nil)); err != nil {
			t.Fatal(err)
		}
		expectObject(t, store, key, content(t, size))
	}
}

func TestARepeatedPutWhoseConnectionIsCut(t *testing.T) {
	cfg := s3test.Start(t).Config()
	expect.NoError(t, expect.Must(objects.InS3(t.Context(), cfg))(t).Put(t.Context(), "there", writing(content(t, 10), nil)))
	store := through(t, cfg, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method == http.MethodPut {
			panic(http.ErrAbortHandler)
		}
		server.ServeHTTP(w, r)
	})
	var same, other, absent error
	var puts sync.WaitGroup // each waits out the SDK's retries
	puts.Go(func() { same = store.Put(t.Context(), "there", writing(content(t, 10), nil)) })
	puts.Go(func() { other = store.Put(t.Context(), "there", writing(content(t, 11), nil)) })
	puts.Go(func() { absent = store.Put(t.Context(), "absent", writing(content(t, 10), nil)) })
	if puts.Wait(); same != nil || !errors.Is(other, objects.ErrDiffers) {
		t.Errorf("the same bytes: %v; others: %v", same, other)
	}
	expect.Error(t, absent, "PutObject")
}
