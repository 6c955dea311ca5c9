package receiver

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path"
	"regexp"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
)

// maxFileSize is over ten times that of the largest file that we write.
const maxFileSize = 2 << 30

var deliveredName = regexp.MustCompile(`^[A-Z0-9]{17}(\.csv)?(\.manifest\.json|\.sig)?$`)

// ServeHTTP takes files into the folder, and hands out answers, as docs/exports.md says.
// It checks no one's identity: serve it behind mutual TLS.
func (r Receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	name := path.Base(request.URL.Path)
	answered, isAnswer := strings.CutSuffix(name, regulator.AnswerSuffix)
	switch {
	case request.Method == http.MethodGet && isAnswer && deliveredName.MatchString(answered):
		if answer := r.answerTo(answered); answer.Status != "" {
			reply(w, answer)
			return
		}
	case request.Method == http.MethodPut && deliveredName.MatchString(name):
		r.receive(w, name, http.MaxBytesReader(w, request.Body, maxFileSize))
		return
	}
	http.NotFound(w, request)
}

func (r Receiver) receive(w http.ResponseWriter, name string, body io.Reader) {
	sent, held, err := r.store(name, body)
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	switch {
	case tooLarge:
		http.Error(w, "over 2 GiB", http.StatusRequestEntityTooLarge)
	case err != nil:
		http.Error(w, "not stored; try again", http.StatusServiceUnavailable)
	case held != sent:
		http.Error(w, "other bytes have that name", http.StatusConflict)
	default:
		reply(w, cdr.Answer{FileName: name, SHA256: held, Status: cdr.Undecided})
	}
}

// store writes body as the file name, unless a file has that name already.
// It returns the hash of body, and the hash of the file that the folder now holds.
func (r Receiver) store(name string, body io.Reader) (sent, held cdr.Hash, err error) {
	hash := sha256.New()
	err = safefile.Write(r.path(name), func(file io.Writer) error {
		_, err := io.Copy(io.MultiWriter(file, hash), body)
		return err
	})
	sent = cdr.Hash(hash.Sum(nil))
	if !errors.Is(err, fs.ErrExist) {
		return sent, sent, err
	}
	held, err = hashOfFile(r.path(name))
	return sent, held, err
}

func hashOfFile(path string) (cdr.Hash, error) {
	file, err := os.Open(path)
	if err != nil {
		return cdr.Hash{}, err
	}
	hash, _, err := safefile.NewHashingReader(file).Finish()
	return hash, errors.Join(err, file.Close())
}

func reply(w http.ResponseWriter, answer cdr.Answer) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(answer) // a sender that has left asks again
}
