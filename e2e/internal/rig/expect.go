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

// Check panics on an error, which fails the test with its place.
func Check(err error) {
	if err != nil {
		panic(err)
	}
}

// Must is [Check] for a call that also returns a value.
func Must[T any](value T, err error) T {
	Check(err)
	return value
}

// Object is a JSON object.
type Object = map[string]any

// Decode reads an object, and keeps the digits of its numbers.
func Decode(text []byte) (value Object) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	Check(decoder.Decode(&value))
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
	Check(conn.QueryRow(t.Context(), "SELECT count(*) FROM "+from).Scan(&n))
	return n
}

// Eventually is [expect.Eventually], under the name that a dot import gives.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	expect.Eventually(t, what, done)
}
