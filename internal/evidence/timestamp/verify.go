package timestamp

import (
	"bytes"
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/digitorus/pkcs7"
	rfc3161 "github.com/digitorus/timestamp"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safehttp"
)

var (
	oidTSTInfo     = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 9, 16, 1, 4}
	oidExtKeyUsage = asn1.ObjectIdentifier{2, 5, 29, 37}
	timeStamping   = []x509.ExtKeyUsage{x509.ExtKeyUsageTimeStamping}
)

// Verify returns the time at which an authority under roots stamped message.
// Certificates must have been valid then, not now. It asks no one, and so knows
// of no revocation.
func Verify(token, message []byte, roots *x509.CertPool) (time.Time, error) {
	// To x509, no pool means the system's.
	if roots == nil {
		return time.Time{}, errors.New("check the time stamp: no root certificate was given")
	}
	stamp, signer, err := open(token, message)
	if err != nil {
		return time.Time{}, fmt.Errorf("check the time stamp: %w", err)
	}
	carried := x509.NewCertPool()
	for _, certificate := range stamp.Certificates {
		carried.AddCert(certificate)
	}
	options := x509.VerifyOptions{Roots: roots, Intermediates: carried, CurrentTime: stamp.Time, KeyUsages: timeStamping}
	if _, err := signer.Verify(options); err != nil {
		return time.Time{}, fmt.Errorf("check the time stamp's signer: %w", err)
	}
	return stamp.Time.UTC(), nil
}

// open returns a stamp of message, and the certificate whose key signed it, not yet trusted.
func open(token, message []byte) (*rfc3161.Timestamp, *x509.Certificate, error) {
	stamp, signed, err := parse(token)
	if err != nil {
		return nil, nil, err
	}
	// The library has checked the signature only if there are certificates.
	signer := signed.GetOnlySigner()
	if signer == nil {
		return nil, nil, errors.New("the token does not carry the certificate of one signer")
	}
	var contentType asn1.ObjectIdentifier
	err = signed.UnmarshalSignedAttribute(pkcs7.OIDAttributeContentType, &contentType)
	if err != nil || !contentType.Equal(oidTSTInfo) {
		return nil, nil, errors.New("what was signed is not a time stamp")
	}
	if !onlyStamps(signer) {
		return nil, nil, errors.New("the signer's certificate is not one for time stamping")
	}
	imprint := sha256.Sum256(message)
	if stamp.HashAlgorithm != crypto.SHA256 || !bytes.Equal(stamp.HashedMessage, imprint[:]) {
		return nil, nil, errors.New("the token is for another message")
	}
	return stamp, signer, nil
}

func parse(token []byte) (stamp *rfc3161.Timestamp, signed *pkcs7.PKCS7, err error) {
	if len(token) > safehttp.MaxAnswer {
		return nil, nil, fmt.Errorf("the token has more than %d bytes", safehttp.MaxAnswer)
	}
	// pkcs7 reads past the end of some malformed BER.
	defer func() {
		if recover() != nil {
			err = errors.New("the token is malformed")
		}
	}()
	stamp, err = rfc3161.ParseResponse(token)
	if err != nil {
		return nil, nil, fmt.Errorf("read the token: %w", err)
	}
	signed, err = pkcs7.Parse(stamp.RawToken)
	return stamp, signed, err
}

// onlyStamps reports whether a certificate is for time stamping and nothing else, as RFC 3161,
// section 2.3, requires. x509 alone would take a certificate that names no purpose.
func onlyStamps(c *x509.Certificate) bool {
	critical := slices.ContainsFunc(c.Extensions, func(e pkix.Extension) bool { return e.Critical && e.Id.Equal(oidExtKeyUsage) })
	return critical && slices.Equal(c.ExtKeyUsage, timeStamping) && len(c.UnknownExtKeyUsage) == 0
}
