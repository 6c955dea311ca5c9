// Package timestamp gets and checks the time stamps of RFC 3161. It trusts only the roots that
// it is given, never the system's. Package anchor gets stamps, and it and package audit check them.
package timestamp

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/big"
	"net/http"

	rfc3161 "github.com/digitorus/timestamp"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safehttp"
)

// Request has the authority at url stamp message, of which it sees only the
// SHA-256. The token is the whole TimeStampResp, as `openssl ts -verify -in`
// reads it. Whether its signer is to be trusted is for [Verify] to say.
func Request(ctx context.Context, url string, message []byte) ([]byte, error) {
	token, err := request(ctx, url, message)
	if err != nil {
		return nil, fmt.Errorf("get a time stamp: %w", err)
	}
	return token, nil
}

func request(ctx context.Context, url string, message []byte) ([]byte, error) {
	nonce, err := rand.Int(rand.Reader, new(big.Int).Lsh(big.NewInt(1), 64))
	if err != nil {
		return nil, err
	}
	imprint := sha256.Sum256(message)
	ask := rfc3161.Request{HashAlgorithm: crypto.SHA256, HashedMessage: imprint[:], Nonce: nonce, Certificates: true}
	query, err := ask.Marshal()
	if err != nil {
		return nil, err
	}
	status, token, err := safehttp.Post(ctx, url, "application/timestamp-query", query)
	if err != nil {
		return nil, err
	}
	if status != http.StatusOK {
		return nil, fmt.Errorf("the authority answered %d %.100q", status, token)
	}
	stamp, _, err := open(token, message)
	if err != nil {
		return nil, err
	}
	if stamp.Nonce == nil || stamp.Nonce.Cmp(nonce) != 0 {
		return nil, errors.New("the answer is to another request")
	}
	return token, nil
}
