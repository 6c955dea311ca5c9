package trace

import (
	"regexp"
	"strings"
	"testing"
)

func FuzzParent(f *testing.F) {
	f.Add("00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01")
	f.Add("ff-00000000000000000000000000000000-00f067aa0ba902b7-01-\n")
	valid := regexp.MustCompile(`^00-([0-9a-f]{32})-([0-9a-f]{16})-0[01]$`)
	written := regexp.MustCompile(`^00-[0-9a-f]{32}-[0-9a-f]{16}-0[0-3]$`)
	f.Fuzz(func(t *testing.T, parent string) {
		ctx := Start(t.Context(), parent)
		if !written.MatchString(Parent(ctx)) || Parent(ctx) == parent || strings.Trim(ID(ctx), "0") == "" {
			t.Errorf("%q causes %q", parent, Parent(ctx))
		}
		if m := valid.FindStringSubmatch(parent); m != nil && strings.Trim(m[1], "0") != "" && strings.Trim(m[2], "0") != "" && ID(ctx) != m[1] {
			t.Errorf("%q causes the trace %s", parent, ID(ctx))
		}
	})
}
