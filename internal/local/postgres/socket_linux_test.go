package postgres

import (
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

func TestSocketRemovedByACleaner(t *testing.T) {
	t.Parallel()
	dir := newCluster(t)
	first := hold(t, dir)
	addMark(t, first.URL())
	expect.NoError(t, first.folder.removeSocketDirs())
	second := startCommand(t, dir)
	wantMarks(t, second.url(t), 1)
	second.finish(t)
	expect.NoError(t, first.Close())
	wantStopped(t, dir)
}
