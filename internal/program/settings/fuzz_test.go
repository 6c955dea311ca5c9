package settings

import (
	"strings"
	"testing"
)

// Any value of any setting is taken or named as wrong, and a secret in it is never quoted. A path is no secret.
func FuzzSettings(f *testing.F) {
	const secret = "s3cr3tw0rd"
	read := func(t testing.TB, name Name, value string) *Env {
		e := &Env{Defaults: map[Name]string{
			DatabaseURL: "postgres://127.0.0.1/cdr", JWTIssuer: "us", SFTPURL: "sftp://a@127.0.0.1/drop", KeysDir: "keys",
		}}
		e.Defaults[name] = value
		e.Regulator()
		e.ServerTLS()
		e.Tokens(t.Context())
		e.Transit()
		e.Signing()
		e.Duration(RequestTimeout, 1)
		e.Int(Port, 1, 0, 65535)
		e.URL(JWKSURL, "https")
		e.Close()
		return e
	}
	names := read(f, "", "").Read()
	for i := range names {
		f.Add(uint8(i), "https://user:", "@127.0.0.1:x/%")
	}
	f.Add(uint8(0), "-----BEGIN PRIVATE KEY-----\n", "\n-----END PRIVATE KEY-----")
	f.Fuzz(func(t *testing.T, which uint8, before, after string) {
		name := names[int(which)%len(names)]
		for _, problem := range read(t, name, before+secret+after).problems {
			if setting, _, _ := strings.Cut(problem.Error(), ": "); strings.Contains(problem.Error(), secret) && name != "CDR_PKCS11_MODULE" || setting != strings.ToUpper(setting) {
				t.Errorf("%s: got %q", name, problem)
			}
		}
	})
}
