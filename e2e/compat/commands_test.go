package compat

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// flagSamples tell the kinds of flag apart. Help does not show a flag's type, so each is tried with all of these.
var flagSamples = []string{
	"7", "2.5", "90m", "2026-03", "2026-03-01", "2026-03-01T05:00:00Z", "292d84e1-9a62-4503-837c-1c4bce4e6aab",
	"some text", "to=+93700000001", "windows-1256", "day-first",
}

var (
	commandLine = regexp.MustCompile(`^  ([a-z][a-z-]*) +\S`)
	flagLine    = regexp.MustCompile(`^ +(?:(-\w), )?(--[\w-]+)( \S+)?  +(.*)$`)
	flagDefault = regexp.MustCompile(`\(default (.*)\)$`)
)

// helpReader lists a program's commands and flags, by walking its help.
type helpReader struct {
	run    program
	offers []string
	// takes has the samples that a flag accepts, by its name and description. Most flags recur in many commands.
	takes map[string][]string
}

func commandsOf(t testing.TB, run program) []string {
	reader := helpReader{run: run, takes: map[string][]string{}}
	reader.readCommand(t, nil)
	return reader.offers
}

func (r *helpReader) readCommand(t testing.TB, path []string) {
	name := strings.Join(append([]string{"cdrctl"}, path...), " ")
	r.offers = append(r.offers, name+" is a command")
	help := Must(r.run(append(slices.Clone(path), "--help")...))(t)
	_, help, _ = strings.Cut(help, "Usage:\n")
	section := "Usage:"
	for _, line := range strings.Split(help, "\n") {
		switch {
		case !strings.HasPrefix(line, " "):
			section = line
		case section == "Usage:" || section == "Examples:" || section == "Aliases:":
		case strings.HasSuffix(section, "Flags:"):
			r.readFlag(name, path, line)
		case commandLine.MatchString(line):
			r.readCommand(t, append(slices.Clone(path), strings.Fields(line)[0]))
		}
	}
}

func (r *helpReader) readFlag(command string, path []string, line string) {
	parts := flagLine.FindStringSubmatch(line)
	if parts == nil {
		return // a description's second line
	}
	short, long, value, description := parts[1], parts[2], parts[3], parts[4]
	offer := func(what string) { r.offers = append(r.offers, command+" "+long+" "+what) }
	if short != "" {
		offer("is also " + short)
	}
	if byDefault := flagDefault.FindStringSubmatch(description); byDefault != nil {
		offer("defaults to " + byDefault[1])
	} else {
		offer("has no default")
	}
	if value == "" {
		offer("is a switch")
		return
	}
	offer("takes a value")
	key := long + value + description
	if _, tried := r.takes[key]; !tried {
		r.takes[key] = r.samplesTaken(path, long)
	}
	for _, sample := range r.takes[key] {
		offer("takes " + sample)
	}
}

func (r *helpReader) samplesTaken(path []string, flag string) (taken []string) {
	// This runs no command: flags are read before help is printed.
	takes := func(samples ...string) bool {
		args := slices.Clone(path)
		for _, sample := range samples {
			args = append(args, flag+"="+sample)
		}
		_, err := r.run(append(args, "--help")...)
		return err == nil
	}
	// One run is enough for a flag that takes any text.
	if takes(flagSamples...) {
		return flagSamples
	}
	for _, sample := range flagSamples {
		if takes(sample) {
			taken = append(taken, sample)
		}
	}
	return taken
}

func TestReleaseCommands(t *testing.T) {
	release, build := trees(t)
	expectKept(t, commandsOf(t, release.cdrctl(t)), commandsOf(t, build.cdrctl(t)),
		"cdrctl balances top-up is a command", "cdrctl run --through takes 2026-03-01", "cdrctl records --json is a switch")
}

func TestAChangedCommandIsNoticed(t *testing.T) {
	commandsWith := func(name string, addFlags func(*cobra.Command)) []string {
		return commandsOf(t, func(args ...string) (string, error) {
			root := &cobra.Command{Use: "cdrctl", CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true}}
			sub := &cobra.Command{Use: name, Short: "Do it", Run: func(*cobra.Command, []string) { t.Error("a command was run") }}
			addFlags(sub)
			root.AddCommand(sub)
			var out strings.Builder
			root.SetOut(&out)
			root.SetErr(&out)
			root.SetArgs(args)
			err := root.Execute()
			return out.String(), err
		})
	}
	released := func(c *cobra.Command) { c.Flags().Float64P("rate", "r", 1, "the `RATE`") }
	release := commandsWith("send", released)
	expectBreak(t, lost(release, commandsWith("post", released)), "cdrctl send is a command")
	for phrase, addFlags := range map[string]func(*cobra.Command){
		"":                     func(c *cobra.Command) { released(c); c.Flags().Bool("new", false, "a new one") },
		"--rate takes a value": func(c *cobra.Command) { c.Flags().BoolP("rate", "r", false, "a switch") },
		"--rate takes 7":       func(c *cobra.Command) { c.Flags().Float64P("speed", "r", 1, "the `RATE`") },
		"--rate takes 2.5":     func(c *cobra.Command) { c.Flags().IntP("rate", "r", 1, "the `RATE`") },
		"--rate is also -r":    func(c *cobra.Command) { c.Flags().Float64("rate", 1, "the `RATE`") },
		"--rate defaults to 1": func(c *cobra.Command) { c.Flags().Float64P("rate", "r", 2, "the `RATE`") },
	} {
		expectBreak(t, lost(release, commandsWith("send", addFlags)), phrase)
	}
}
