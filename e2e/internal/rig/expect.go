package rig

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

// Must is [expect.Must], under the name that a dot import gives.
func Must[T any](value T, err error) func(expect.Test) T { return expect.Must(value, err) }

// NoError is [expect.NoError], under the name that a dot import gives.
func NoError(t expect.Test, errs ...error) {
	t.Helper()
	expect.NoError(t, errs...)
}

// Object is a JSON object.
type Object = map[string]any

// Decode reads an object, and keeps the digits of its numbers.
func Decode(t testing.TB, text []byte) (value Object) {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	expect.NoError(t, decoder.Decode(&value))
	return value
}

// ExpectMembers compares members by their text.
func ExpectMembers(t testing.TB, got, want Object) {
	t.Helper()
	for name, value := range want {
		if fmt.Sprint(got[name]) != fmt.Sprint(value) {
			t.Errorf("%s is %v, want %v", name, got[name], value)
		}
	}
}

// ExpectText fails the test unless got has each of the phrases.
func ExpectText(t testing.TB, got string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(got, phrase) {
			t.Errorf("want %q in:\n%s", phrase, got)
		}
	}
}

// Count returns the number of rows in a table, whose name a WHERE clause may follow.
func Count(t testing.TB, conn *pgx.Conn, from string) (n int64) {
	t.Helper()
	expect.NoError(t, conn.QueryRow(t.Context(), "SELECT count(*) FROM "+from).Scan(&n))
	return n
}

// Eventually is [expect.Eventually], under the name that a dot import gives.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	expect.Eventually(t, what, done)
}
