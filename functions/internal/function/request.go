package function

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	maxBodySize = 16 << 20
	// MaxItems is the limit of one request.
	MaxItems = 100_000
	// maxBodiesSize bounds the bodies that are held at once.
	maxBodiesSize = 2 * maxBodySize
	// maxHeldItems bounds their items, each of which costs some hundreds of bytes however short it is.
	maxHeldItems = MaxItems * 3 / 2
	// queueTimeout is how long a request waits for its share of those two limits.
	queueTimeout = 5 * time.Second
	// bodyTimeout is how long a body has to arrive.
	bodyTimeout = time.Minute

	gzipMagic = "\x1f\x8b"
)

// Why a request's items could not be had. [Failed] gives the answer to each.
var (
	ErrNotGzip  = errors.New("the body is not whole gzip data")
	ErrEncoding = errors.New("send the body as it is, or with Content-Encoding: gzip")
	errTooMany  = fmt.Errorf("more than %d items in one request; send them in smaller batches", MaxItems)
	errTooLarge = fmt.Errorf("the body is larger than %d MiB; send it in smaller batches", maxBodySize>>20)
	errBusy     = errors.New("busy; try again")
)

// Request is a request whose body is not read yet. It belongs to one goroutine.
type Request struct {
	*http.Request
	writer http.ResponseWriter
	// Its shares of the memory that all requests have. They are given back when it is answered.
	bytes, items share
}

// share is what one request holds of a limit.
type share struct {
	of   *semaphore.Weighted
	held int64
}

// await takes n, or returns errBusy if that does not come in time.
func (s *share) await(ctx context.Context, n int64) error {
	ctx, cancel := context.WithTimeout(ctx, queueTimeout)
	defer cancel()
	if n > 0 && s.of.Acquire(ctx, n) != nil {
		return errBusy
	}
	s.held += n
	return nil
}

// keep gives back all but n.
func (s *share) keep(n int) {
	kept := min(int64(n), s.held)
	s.of.Release(s.held - kept)
	s.held = kept
}

// ReadBody returns the body, unpacked. With [ErrNotGzip] or [ErrEncoding], it returns the body as it came.
func (r *Request) ReadBody() ([]byte, error) {
	if r.ContentLength > maxBodySize {
		return nil, errTooLarge
	}
	coding := strings.ToLower(cmp.Or(r.Header.Get("Content-Encoding"), "identity"))
	most := r.ContentLength
	if most < 0 || most > 0 && coding == "gzip" { // its size is known only once it is read
		most = maxBodySize
	}
	if err := r.bytes.await(r.Context(), most); err != nil {
		return nil, err
	}
	body, err := r.receive()
	switch {
	case err != nil:
	case coding != "identity" && coding != "gzip":
		err = ErrEncoding
	case coding == "gzip" && len(body) > 0, bytes.HasPrefix(body, []byte(gzipMagic)):
		body, err = r.unpack(body)
	}
	r.bytes.keep(len(body))
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return nil, errTooLarge
	}
	return body, err
}

func (r *Request) receive() ([]byte, error) {
	control := http.NewResponseController(r.writer)
	if err := control.SetReadDeadline(time.Now().Add(bodyTimeout)); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(http.MaxBytesReader(r.writer, r.Body, maxBodySize))
	if err != nil {
		return nil, err
	}
	// Left standing, the deadline would cancel the request while it waits for its work.
	return body, control.SetReadDeadline(time.Time{})
}

func (r *Request) unpack(packed []byte) (body []byte, err error) {
	// Unpacked, it may reach the limit. If no header said that it is packed, only its packed size is held so far.
	if err := r.bytes.await(r.Context(), maxBodySize-r.bytes.held); err != nil {
		return nil, err
	}
	unpacked, err := gzip.NewReader(bytes.NewReader(packed))
	if err == nil {
		body, err = io.ReadAll(http.MaxBytesReader(r.writer, unpacked, maxBodySize))
	}
	if err != nil {
		return packed, fmt.Errorf("%w: %w", ErrNotGzip, err)
	}
	return body, nil
}

// Split calls split, which cuts a request's body into items, once there is memory for them.
func Split[Item any](r *Request, body []byte, split func() ([]Item, error)) ([]Item, error) {
	// Until it is split, a body may be all items of one byte and a separator.
	most := min((len(body)+1)/2, MaxItems)
	if err := r.items.await(r.Context(), int64(most)); err != nil {
		return nil, err
	}
	items, err := split()
	r.items.keep(len(items))
	return items, err
}
