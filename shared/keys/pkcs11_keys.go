//go:build cgo

package keys

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"

	"github.com/miekg/pkcs11"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Numbers from PKCS#11 3.0, which the library predates.
const (
	ckkECEdwards           = 0x40
	ckmECEdwardsKeyPairGen = 0x1055
	ckmEdDSA               = 0x1057
)

// In DER: the object identifier 1.3.101.112, and the start of a 32-byte string.
const (
	ed25519Curve = "\x06\x03\x2b\x65\x70"
	pointHeader  = "\x04\x20"
)

func (t *token) generate(ctx context.Context, id cdr.KeyID) error {
	_, err := inSession(ctx, t, func(s session) (struct{}, error) {
		// Half a pair is a key too: it must be restored, not replaced.
		for _, class := range []uint{pkcs11.CKO_PRIVATE_KEY, pkcs11.CKO_PUBLIC_KEY} {
			if _, err := s.find(class, id); !errors.Is(err, errNoKey) {
				return struct{}{}, err
			}
		}
		return struct{}{}, s.generate(id)
	})
	return err
}

func (s session) generate(id cdr.KeyID) error {
	// Only making a key needs a session that can write. The HSM user of a function
	// that only signs may lack that right, so the usual session is read-only.
	writing, err := s.lib.OpenSession(s.slot, pkcs11.CKF_SERIAL_SESSION|pkcs11.CKF_RW_SESSION)
	if err != nil {
		return err
	}
	template := func(own ...*pkcs11.Attribute) []*pkcs11.Attribute {
		return append(own,
			pkcs11.NewAttribute(pkcs11.CKA_TOKEN, true),
			pkcs11.NewAttribute(pkcs11.CKA_LABEL, string(id)),
			pkcs11.NewAttribute(pkcs11.CKA_ID, string(id)))
	}
	_, _, err = s.lib.GenerateKeyPair(writing, mechanism(ckmECEdwardsKeyPairGen),
		template(
			pkcs11.NewAttribute(pkcs11.CKA_EC_PARAMS, ed25519Curve),
			pkcs11.NewAttribute(pkcs11.CKA_VERIFY, true)),
		template(
			pkcs11.NewAttribute(pkcs11.CKA_SIGN, true),
			pkcs11.NewAttribute(pkcs11.CKA_PRIVATE, true),
			pkcs11.NewAttribute(pkcs11.CKA_SENSITIVE, true),
			pkcs11.NewAttribute(pkcs11.CKA_EXTRACTABLE, false)))
	return errors.Join(err, s.lib.CloseSession(writing))
}

func (t *token) publicKey(ctx context.Context, id cdr.KeyID) (ed25519.PublicKey, error) {
	return inSession(ctx, t, func(s session) (ed25519.PublicKey, error) {
		private, err := s.read(pkcs11.CKO_PRIVATE_KEY, id, pkcs11.CKA_SENSITIVE, pkcs11.CKA_EXTRACTABLE)
		if err != nil {
			return nil, err
		}
		sensitive := bytes.Equal(private[0].Value, []byte{1})
		unextractable := bytes.Equal(private[1].Value, []byte{0})
		if !sensitive || !unextractable {
			return nil, errors.New("the key could leave the token; make it sensitive and not extractable")
		}
		public, err := s.read(pkcs11.CKO_PUBLIC_KEY, id, pkcs11.CKA_EC_POINT)
		if err != nil {
			return nil, err
		}
		point := public[0].Value
		if len(point) != ed25519.PublicKeySize { // tokens differ on the header
			point = bytes.TrimPrefix(point, []byte(pointHeader))
		}
		if len(point) != ed25519.PublicKeySize {
			return nil, errors.New("not an Ed25519 key")
		}
		return point, nil
	})
}

func (t *token) sign(ctx context.Context, id cdr.KeyID, message []byte) ([]byte, error) {
	return inSession(ctx, t, func(s session) ([]byte, error) {
		key, err := s.find(pkcs11.CKO_PRIVATE_KEY, id) // each time: handles do not survive a restart
		if err != nil {
			return nil, err
		}
		if err := s.lib.SignInit(s.handle, mechanism(ckmEdDSA), key); err != nil {
			return nil, err
		}
		return s.lib.Sign(s.handle, message)
	})
}

// read returns attributes of a key, in the order of types.
func (s session) read(class uint, id cdr.KeyID, types ...uint) ([]*pkcs11.Attribute, error) {
	key, err := s.find(class, id)
	if err != nil {
		return nil, err
	}
	var wanted []*pkcs11.Attribute
	for _, attribute := range types {
		wanted = append(wanted, pkcs11.NewAttribute(attribute, nil))
	}
	return s.lib.GetAttributeValue(s.handle, key, wanted)
}

// find returns the one Ed25519 key of a class, private or public, that has id as its label.
func (s session) find(class uint, id cdr.KeyID) (pkcs11.ObjectHandle, error) {
	err := s.lib.FindObjectsInit(s.handle, []*pkcs11.Attribute{
		pkcs11.NewAttribute(pkcs11.CKA_CLASS, class),
		pkcs11.NewAttribute(pkcs11.CKA_KEY_TYPE, ckkECEdwards),
		pkcs11.NewAttribute(pkcs11.CKA_LABEL, string(id)),
	})
	if err != nil {
		return 0, err
	}
	found, _, err := s.lib.FindObjects(s.handle, 2)
	err = errors.Join(err, s.lib.FindObjectsFinal(s.handle))
	switch {
	case err != nil:
		return 0, err
	case len(found) == 0:
		return 0, errNoKey
	case len(found) > 1:
		return 0, errors.New("several keys have that label; relabel all but the published one")
	}
	return found[0], nil
}

func mechanism(number uint) []*pkcs11.Mechanism {
	return []*pkcs11.Mechanism{pkcs11.NewMechanism(number, nil)}
}
