package postgres

import "testing"

func TestSocketRemovedByACleaner(t *testing.T) {
	t.Parallel()
	dir := newCluster(t)
	first := hold(t, dir)
	addMark(t, first.URL())
	must(t, first.folder.removeSocketDirs())
	second := startCommand(t, dir)
	wantMarks(t, second.url(t), 1)
	second.finish(t)
	must(t, first.Close())
	wantStopped(t, dir)
}
