//go:build linux

package soak

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
)

const module = "github.com/ghasi-sms/cdr-mediation"

// sources returns the Go files that the functions are made of, by their paths from the root.
func sources(t testing.TB) map[string]string {
	all, tree := map[string]string{}, os.DirFS(Root)
	for _, folder := range []string{"functions", "shared"} {
		NoError(t, fs.WalkDir(tree, folder, func(path string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
				all[path] = string(Must(fs.ReadFile(tree, path))(t))
			}
			return err
		}))
	}
	return all
}

// build returns a program that is the function that it is run as, which saves ten links.
// Besides any planted bug, only its clock differs from the released ones.
func build(t *testing.T) string {
	released, folder := sources(t), t.TempDir()
	changed := map[string]string{"functions/function/main.go": dispatcher()}
	for path, text := range released {
		if bug := plants[*plantName]; bug.file == path {
			text = strings.Replace(text, bug.sound, bug.faulty, 1)
		}
		if text = asPackage(withSteppedClock(text)); text != released[path] {
			changed[path] = text
		}
	}
	overlay := map[string]string{}
	for _, test := range Must(filepath.Glob(filepath.Join(Root, "functions", "*", "*_test.go")))(t) {
		overlay[test] = "" // it would still be of package main
	}
	for path, text := range changed {
		replacement := filepath.Join(folder, fmt.Sprint(len(overlay), ".go"))
		overlay[filepath.Join(Root, path)] = replacement
		NoError(t, os.WriteFile(replacement, []byte(text), 0o600))
	}
	list := filepath.Join(folder, "overlay.json")
	NoError(t, os.WriteFile(list, Must(json.Marshal(map[string]any{"Replace": overlay}))(t), 0o600))

	command := exec.Command("go", "build", fmt.Sprint("-race=", Race), "-buildvcs=false", "-ldflags=-w", "-overlay", list, "-o", folder+"/", "./functions/function")
	command.Dir = Root
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, output)
	}
	return filepath.Join(folder, "function")
}

// withSteppedClock keeps each line's number.
func withSteppedClock(text string) string {
	if !strings.Contains(text, "time.Now()") {
		return text
	}
	text = strings.Replace(text, "\nimport ", "\nimport \""+module+"/internal/testing/clocktest\"; import ", 1)
	return strings.ReplaceAll(text, "time.Now()", "clocktest.Now()") + "var _ time.Time\n"
}

func asPackage(text string) string {
	return strings.NewReplacer("package main\n", "package program\n", "\nfunc main() ", "\nfunc Main() ").Replace(text)
}

func dispatcher() string {
	var imports, cases string
	for i, f := range catalog.All() {
		imports += fmt.Sprintf("import f%d %q\n", i, module+"/functions/"+f.Name)
		cases += fmt.Sprintf("case %q: f%d.Main()\n", f.Name, i)
	}
	return "package main\nimport \"os\"\n" + imports + "func main() { switch os.Args[0] {\n" + cases + "} }\n"
}
