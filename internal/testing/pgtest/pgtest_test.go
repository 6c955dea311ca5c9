package pgtest_test

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func TestParallelTestsGetEmptyDatabases(t *testing.T) {
	for i := range 6 {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			// The connection stays open: it must not hold up the clean-up.
			conn, err := pgx.Connect(t.Context(), pgtest.URL(t)+"&application_name=test")
			if err != nil {
				t.Fatal(err)
			}
			if _, err := conn.Exec(t.Context(), "CREATE TABLE only_once (n int)"); err != nil {
				t.Fatal(err)
			}
		})
	}
}
