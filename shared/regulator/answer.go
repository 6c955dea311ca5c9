package regulator

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"path"
)

const (
	// AnswerSuffix is added to a file's name to give the name of the regulator's answer to it.
	AnswerSuffix = ".answer.json"
	// MaxAnswerSize is the limit of an answer. One byte more is read, to show that it is over.
	MaxAnswerSize = 64 << 10
)

// Answer returns the answer to the file name. The error matches [fs.ErrNotExist] if there is none yet.
func (s *SFTP) Answer(ctx context.Context, name string) (text []byte, err error) {
	name = path.Join(s.folder, name+AnswerSuffix)
	err = s.guard(ctx, func() error {
		// A folder that only takes uploads refuses any Open, but answers Stat.
		if _, err := s.client.Stat(name); err != nil {
			return err
		}
		file, err := s.client.Open(name)
		if err != nil {
			return err
		}
		text, err = io.ReadAll(io.LimitReader(file, MaxAnswerSize+1))
		return errors.Join(err, file.Close())
	})
	return text, err
}

// Answer is [SFTP.Answer] by HTTPS.
func (h *HTTPS) Answer(ctx context.Context, name string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, h.urlOf(name+AnswerSuffix), nil)
	if err != nil {
		return nil, err
	}
	response, err := h.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }() // the answer alone decides
	switch response.StatusCode {
	case http.StatusOK:
		return io.ReadAll(io.LimitReader(response.Body, MaxAnswerSize+1))
	case http.StatusNotFound, http.StatusMethodNotAllowed: // 405 comes from a regulator that only calls back
		return nil, fs.ErrNotExist
	}
	return nil, statusError(response)
}

func statusError(response *http.Response) error {
	return fmt.Errorf("the regulator answered %d %s", response.StatusCode, http.StatusText(response.StatusCode))
}
