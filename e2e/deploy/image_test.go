package deploy

import (
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
)

// imageSources returns a folder with only the files that the Dockerfile copies.
func imageSources(t *testing.T) string {
	context := t.TempDir()
	for line := range strings.Lines(read(t, "Dockerfile")) {
		words := strings.Fields(line)
		if len(words) == 0 || words[0] != "COPY" || strings.HasPrefix(words[1], "--") {
			continue
		}
		target := filepath.Join(context, words[len(words)-1])
		NoError(t, os.MkdirAll(target, 0o700))
		for _, source := range words[1 : len(words)-1] {
			if Must(os.Stat(filepath.Join(root, source)))(t).IsDir() {
				NoError(t, os.CopyFS(target, os.DirFS(filepath.Join(root, source))))
			} else {
				NoError(t, os.WriteFile(filepath.Join(target, path.Base(source)), []byte(read(t, source)), 0o600))
			}
		}
	}
	return context
}

func goList(t *testing.T, folder string, args ...string) string {
	command := exec.Command("go", append([]string{"list", "-buildvcs=false"}, args...)...)
	command.Dir, command.Stderr = folder, t.Output()
	return string(Must(command.Output())(t))
}

// The programs are built from the repository. The same inputs give the same programs, without a second build.
func TestTheImageHasAllThatTheProgramsAreBuiltFrom(t *testing.T) {
	inputs := []string{"-deps", "-f", "{{.ImportPath}} {{.Module}} {{.GoFiles}} {{.CgoFiles}} {{.CFiles}} {{.HFiles}} {{.SFiles}} {{.EmbedFiles}}", "./cmd/...", "./functions/..."}
	if got, want := goList(t, imageSources(t), inputs...), goList(t, root, inputs...); got != want {
		t.Errorf("the image is built from\n%s\nand the programs from\n%s", got, want)
	}
}

func TestEveryProgramIsInTheCatalog(t *testing.T) {
	programs := strings.Fields(goList(t, root, "-f", `{{if eq .Name "main"}}{{.ImportPath}}{{end}}`, "./functions/..."))
	if len(programs) != len(catalog.All()) {
		t.Errorf("%d functions are built, and %d deployed", len(programs), len(catalog.All()))
	}
	for _, program := range programs {
		if !slices.ContainsFunc(catalog.All(), func(f catalog.Function) bool { return f.Name == path.Base(program) }) {
			t.Errorf("%s is built and never deployed", program)
		}
	}
}
