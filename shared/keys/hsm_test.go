//go:build cgo

package keys_test

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/miekg/pkcs11"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/hsmtest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

func init() {
	signerBackends["hsm"] = func(t *testing.T) signerSource {
		token := hsmtest.Start(t)
		return func(id cdr.KeyID) (*keys.Signer, error) {
			hsm := openHSM(t, token.Config())
			expect.NoError(t, hsm.GenerateSigner(t.Context(), nextSigner))
			return hsm.Signer(t.Context(), id)
		}
	}
}

// openHSM opens the token, and makes both keys.
func openHSM(t *testing.T, cfg keys.HSMConfig) *keys.HSM {
	t.Helper()
	hsm, err := keys.OpenHSM(cfg)
	expect.NoError(t, err)
	t.Cleanup(func() { expect.NoError(t, hsm.Close()) })
	expect.NoError(t, hsm.GenerateSigner(t.Context(), keys.RollupSigner))
	expect.NoError(t, hsm.GenerateSigner(t.Context(), keys.ExportSigner))
	return hsm
}

// officer works on a token behind the HSM's back. It shares the library and
// the login of an open HSM, so a test with one cannot run in parallel.
type officer struct {
	*pkcs11.Ctx
	slot    uint
	session pkcs11.SessionHandle
}

func officerOf(t *testing.T, cfg keys.HSMConfig) officer {
	t.Helper()
	lib := pkcs11.New(cfg.Module)
	for _, slot := range expect.Must(lib.GetSlotList(true))(t) {
		if expect.Must(lib.GetTokenInfo(slot))(t).Label == cfg.TokenLabel {
			return officer{lib, slot, expect.Must(lib.OpenSession(slot, pkcs11.CKF_SERIAL_SESSION|pkcs11.CKF_RW_SESSION))(t)}
		}
	}
	t.Fatal("the token is gone")
	return officer{}
}

func (o officer) find(t *testing.T, class uint, id cdr.KeyID) pkcs11.ObjectHandle {
	t.Helper()
	expect.NoError(t, o.FindObjectsInit(o.session, append(label(id), pkcs11.NewAttribute(pkcs11.CKA_CLASS, class))))
	found, _, err := o.FindObjects(o.session, 2)
	expect.NoError(t, errors.Join(err, o.FindObjectsFinal(o.session)))
	if len(found) != 1 {
		t.Fatalf("%d objects of class %d are labelled %s", len(found), class, id)
	}
	return found[0]
}

func (o officer) relabel(t *testing.T, from, to cdr.KeyID) {
	t.Helper()
	for _, class := range []uint{pkcs11.CKO_PRIVATE_KEY, pkcs11.CKO_PUBLIC_KEY} {
		expect.NoError(t, o.SetAttributeValue(o.session, o.find(t, class, from), label(to)))
	}
}

func label(id cdr.KeyID) []*pkcs11.Attribute {
	return []*pkcs11.Attribute{pkcs11.NewAttribute(pkcs11.CKA_LABEL, string(id))}
}

func TestHSMKeysCannotLeave(t *testing.T) {
	cfg := hsmtest.Start(t).Config()
	hsm := openHSM(t, cfg)
	o := officerOf(t, cfg)
	private := o.find(t, pkcs11.CKO_PRIVATE_KEY, keys.RollupSigner)
	read := func(attribute uint) ([]*pkcs11.Attribute, error) {
		return o.GetAttributeValue(o.session, private, []*pkcs11.Attribute{pkcs11.NewAttribute(attribute, nil)})
	}
	expect.Error(t, errOf(read(pkcs11.CKA_VALUE)), "CKR_ATTRIBUTE_SENSITIVE")
	if expect.Must(read(pkcs11.CKA_NEVER_EXTRACTABLE))(t)[0].Value[0] != 1 {
		t.Error("the key is extractable")
	}

	_, _, err := o.GenerateKeyPair(o.session, []*pkcs11.Mechanism{pkcs11.NewMechanism(0x1055, nil)},
		append(label("loose"), pkcs11.NewAttribute(pkcs11.CKA_TOKEN, true), pkcs11.NewAttribute(pkcs11.CKA_EC_PARAMS, "\x06\x03\x2b\x65\x70")),
		append(label("loose"), pkcs11.NewAttribute(pkcs11.CKA_TOKEN, true), pkcs11.NewAttribute(pkcs11.CKA_EXTRACTABLE, true)))
	expect.NoError(t, err)
	expect.Error(t, hsm.GenerateSigner(t.Context(), "loose"), "could leave the token")
}

func TestHSMReconnects(t *testing.T) {
	ctx, token := t.Context(), hsmtest.Start(t)
	hsm := openHSM(t, token.Config())
	signer := expect.Must(hsm.Signer(ctx, keys.RollupSigner))(t)
	bystander := expect.Must(openHSM(t, hsmtest.Start(t).Config()).Signer(ctx, keys.RollupSigner))(t)
	signature := expect.Must(signer.Sign(ctx, dataKey))(t)

	for name, disturb := range map[string]func(officer){
		"its session dies": func(o officer) { expect.NoError(t, o.CloseAllSessions(o.slot)) },
		"it is logged out": func(o officer) { expect.NoError(t, o.Logout(o.session)) },
		"the library ends": func(o officer) { expect.NoError(t, o.Finalize()) },
		"the token goes away": func(officer) {
			token.Stop()
			defer token.Resume()
			for range 2 {
				expect.Error(t, errOf(signer.Sign(ctx, dataKey)), "that the HSM is up")
				expect.NoError(t, errOf(bystander.Sign(ctx, dataKey)))
			}
			expect.Error(t, errOf(keys.OpenHSM(token.Config())), "that the HSM is up")
		},
	} {
		disturb(officerOf(t, token.Config()))
		if got, err := signer.Sign(ctx, dataKey); !bytes.Equal(got, signature) {
			t.Fatalf("after %s: signature %x, error %v", name, got, err)
		}
	}
	expect.NoError(t, hsm.Close())
	expect.Error(t, errOf(signer.Sign(ctx, dataKey)), "closed")
	expect.NoError(t, errOf(bystander.Sign(ctx, dataKey)))
}

const childVariable = "CDR_TEST_HSM_CHILD"

// TestMain lets this program be the child of TestHSMOutageReachesAChildProcess,
// which signs each line that it reads.
func TestMain(m *testing.M) {
	if os.Getenv(childVariable) == "" {
		m.Run()
		return
	}
	hsm := expect.OrPanic(keys.OpenHSM(keys.HSMConfig{Module: os.Args[1], TokenLabel: os.Args[2], PIN: os.Args[3]}))
	signer := expect.OrPanic(hsm.Signer(context.Background(), keys.RollupSigner))
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		fmt.Println(errOf(signer.Sign(context.Background(), lines.Bytes())) == nil)
	}
}

func TestHSMOutageReachesAChildProcess(t *testing.T) {
	t.Parallel()
	token := hsmtest.Start(t)
	cfg := token.Config()
	openHSM(t, cfg)
	child := exec.Command(expect.Must(os.Executable())(t), cfg.Module, cfg.TokenLabel, cfg.PIN)
	child.Env, child.Stderr = append(token.Env(), childVariable+"=1"), t.Output()
	input, output := expect.Must(child.StdinPipe())(t), expect.Must(child.StdoutPipe())(t)
	expect.NoError(t, child.Start())
	defer func() { expect.NoError(t, errors.Join(input.Close(), child.Wait())) }()
	signs := func() (signed bool) {
		expect.NoError(t, errors.Join(errOf(fmt.Fprintln(input, "hour")), errOf(fmt.Fscanln(output, &signed))))
		return signed
	}

	before := signs()
	token.Stop()
	during := signs()
	token.Resume()
	if after := signs(); !before || during || !after {
		t.Errorf("signed before, during and after the outage: %t, %t, %t", before, during, after)
	}
}

func TestHSMRefusesAnotherKeyUnderTheLabel(t *testing.T) {
	ctx, cfg := t.Context(), hsmtest.Start(t).Config()
	hsm := openHSM(t, cfg)
	signer := expect.Must(hsm.Signer(ctx, keys.RollupSigner))(t)

	officerOf(t, cfg).relabel(t, keys.RollupSigner, "original")
	expect.Error(t, errOf(signer.Sign(ctx, dataKey)), "does not exist")
	openHSM(t, cfg) // makes a new key under the name
	expect.Error(t, errOf(signer.Sign(ctx, dataKey)), "another key now has that name")
	expect.Error(t, errOf(hsm.Signer(ctx, keys.RollupSigner)), "another key now has that name")

	o := officerOf(t, cfg)
	o.relabel(t, keys.RollupSigner, "newer")
	o.relabel(t, "original", keys.RollupSigner)
	expect.NoError(t, errOf(signer.Sign(ctx, dataKey)))
	o.relabel(t, "newer", keys.RollupSigner)
	expect.Error(t, errOf(signer.Sign(ctx, dataKey)), "several keys have that label")
}

func TestHSMDoesNotReplaceHalfAPair(t *testing.T) {
	cfg := hsmtest.Start(t).Config()
	hsm := openHSM(t, cfg)
	o := officerOf(t, cfg)
	expect.NoError(t, o.DestroyObject(o.session, o.find(t, pkcs11.CKO_PRIVATE_KEY, keys.RollupSigner)))
	expect.NoError(t, o.DestroyObject(o.session, o.find(t, pkcs11.CKO_PUBLIC_KEY, keys.ExportSigner)))
	expect.Error(t, hsm.GenerateSigner(t.Context(), keys.RollupSigner), "half of the pair is missing")
	expect.Error(t, hsm.GenerateSigner(t.Context(), keys.ExportSigner), "half of the pair is missing")
}

func TestHSMOffersARefusedPINOnlyOnce(t *testing.T) {
	ctx, cfg := t.Context(), hsmtest.Start(t).Config()
	signer := expect.Must(openHSM(t, cfg).Signer(ctx, keys.RollupSigner))(t)
	changePIN := func(from, to string) {
		o := officerOf(t, cfg)
		expect.NoError(t, errors.Join(o.SetPIN(o.session, from, to), o.CloseAllSessions(o.slot)))
	}
	changed := cfg
	changed.PIN = "changed"
	changePIN(cfg.PIN, changed.PIN)
	_, err := signer.Sign(ctx, dataKey)
	expect.Error(t, err, "refused the PIN")
	if strings.Contains(fmt.Sprint(err), cfg.PIN) {
		t.Errorf("the error shows the PIN: %v", err)
	}

	// With the first PIN right again, a second attempt would show by succeeding.
	openHSM(t, changed)
	changePIN(changed.PIN, cfg.PIN)
	expect.Error(t, errOf(signer.Sign(ctx, dataKey)), "refused the PIN")
	expect.Error(t, errOf(keys.OpenHSM(cfg)), "refused the PIN")
}

func TestAHungHSMEndsWithTheContext(t *testing.T) {
	token := hsmtest.Start(t)
	signer := expect.Must(openHSM(t, token.Config()).Signer(t.Context(), keys.RollupSigner))(t)

	// SoftHSM reads this file on every search, and blocks on a pipe without a writer.
	file := filepath.Join(token.Folder(), "generation")
	expect.NoError(t, errors.Join(os.Rename(file, file+".kept"), syscall.Mkfifo(file, 0o600)))
	together(4, func(int) {
		ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
		defer cancel()
		if _, err := signer.Sign(ctx, dataKey); !errors.Is(err, context.DeadlineExceeded) || !errors.Is(err, keys.ErrCannotSign) {
			t.Errorf("got %v, want the deadline's error", err)
		}
	})
	writer := expect.Must(os.OpenFile(file, os.O_RDWR, 0))(t)
	expect.NoError(t, errors.Join(os.Rename(file+".kept", file), writer.Close()))
	expect.NoError(t, errOf(signer.Sign(t.Context(), dataKey)))
}

func TestBadHSMSettings(t *testing.T) {
	t.Parallel()
	good := hsmtest.Start(t).Config()
	for cfg, words := range map[keys.HSMConfig]string{
		{Module: good.Module, TokenLabel: good.TokenLabel}:                             "needs a module, a token label and a PIN",
		{Module: good.Module, TokenLabel: good.TokenLabel, PIN: "wrong"}:               "refused the PIN",
		{Module: good.Module, TokenLabel: "absent", PIN: good.PIN}:                     `no token has the label "absent"`,
		{Module: filepath.Join(t.TempDir(), "x.so"), TokenLabel: "cdr", PIN: good.PIN}: "not a PKCS#11 library",
	} {
		expect.Error(t, errOf(keys.OpenHSM(cfg)), words)
	}
}
