package expect_test

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

const childVariable = "CDR_TEST_EXPECT_CHILD"

// The tests that must fail run in a child process, and this test reads its output.
func TestMustFailsOnlyItsOwnTest(t *testing.T) {
	if os.Getenv(childVariable) != "" {
		failTwiceAndPass(t)
		return
	}
	child := exec.CommandContext(t.Context(), expect.Must(os.Executable())(t), "-test.v", "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), childVariable+"=1")
	printed, err := child.CombinedOutput()
	expect.Error(t, err, "exit status 1")

	output := string(printed)
	_, rest, _ := strings.Cut(output, "the call is on line ")
	line, _, _ := strings.Cut(rest, "\n")
	for _, want := range []string{
		"expect_test.go:" + line + `: strconv.Atoi: parsing "one"`,
		"--- FAIL: " + t.Name() + "/first ",
		"--- FAIL: " + t.Name() + "/goroutine ",
		"--- PASS: " + t.Name() + "/next ",
	} {
		if !strings.Contains(output, want) {
			t.Errorf("want %q in:\n%s", want, output)
		}
	}
	if strings.Contains(output, "went on") {
		t.Errorf("a test went on after its error:\n%s", output)
	}
}

func failTwiceAndPass(t *testing.T) {
	t.Run("first", func(t *testing.T) {
		_, _, line, _ := runtime.Caller(0)
		fmt.Println("the call is on line", line+2)
		expect.Must(strconv.Atoi("one"))(t)
		t.Log("went on")
	})
	t.Run("goroutine", func(t *testing.T) {
		var group sync.WaitGroup
		group.Go(func() { expect.Must(strconv.Atoi("two"))(t) })
		group.Wait()
	})
	t.Run("next", func(t *testing.T) {
		if got := expect.Must(strconv.Atoi("3"))(t); got != 3 {
			t.Errorf("got %d", got)
		}
	})
}
