//go:build linux

package soak

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// plant is a bug that the build can put into the functions.
type plant struct {
	file, sound, faulty string
	// symptom is how the soak must fail.
	symptom string
}

var plants = map[string]plant{
	// A batch is acknowledged though its commit failed.
	"lost-record": {
		"functions/project-dlr/commit.go", "next.err = c.store(", "_ = c.store(",
		`message \S+ of step \d+ has 0 records`,
	},
	// A record's duplicate keys are not stored, so a receipt that is delivered again is recorded each time.
	"doubled-record": {
		"shared/store/append.go", "append(a.originals, row)", "nil",
		`message \S+ of step \d+ has ([2-9]|\d\d+) records`,
	},
	// A top-up whose answer was lost is credited again. The ledger's own checks cannot see that.
	"wrong-balance": {
		"functions/cdr-api/billing.go", "movement, added, err := c.DB.AddTopUp(", "body.Reference += cdr.EventID(cdr.NewID()).String(); movement, added, err := c.DB.AddTopUp(",
		`balances: \+1 of`,
	},
}

// Each plant costs a run, so without -plants this only keeps them in step with the code.
func TestPlantedBugs(t *testing.T) {
	for name, bug := range plants {
		if n := strings.Count(string(Must(os.ReadFile(filepath.Join(Root, bug.file)))(t)), bug.sound); n != 1 {
			t.Errorf("%s: %s has %q %d times", name, bug.file, bug.sound, n)
		} else if *tryPlants {
			output, err := exec.Command(Must(os.Executable())(t), "-test.run", "^TestSoak$", "-test.timeout", "20m", "-plant", name).CombinedOutput()
			symptom := regexp.MustCompile(bug.symptom + ".*").Find(output)
			if t.Logf("%s: %s", name, symptom); err == nil || symptom == nil {
				t.Errorf("the soak does not find it:\n%s", output)
			}
		}
	}
}
