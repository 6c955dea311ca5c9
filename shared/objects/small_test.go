package objects_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/s3test"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

func TestSmallObjects(t *testing.T) {
	ctx, large := t.Context(), make([]byte, 32<<20+1)
	for _, store := range []*objects.Store{expect.Must(objects.InFolder(t.TempDir()))(t), expect.Must(objects.InS3(ctx, s3test.Start(t).Config()))(t)} {
		if _, err := store.Read(ctx, "log/checkpoint"); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("before any write: %v", err)
		}
		for _, want := range [][]byte{content(t, 100), content(t, 10), nil, large[1:]} {
			expect.NoError(t, store.Replace(ctx, "log/checkpoint", want))
			if got := expect.Must(store.Read(ctx, "log/checkpoint"))(t); !bytes.Equal(got, want) {
				t.Errorf("read %d bytes, want %d", len(got), len(want))
			}
		}
		expect.NoError(t, errors.Join(store.Create(ctx, "tile", content(t, 10)), store.Create(ctx, "tile", content(t, 10))))
		if err := store.Create(ctx, "tile", content(t, 11)); !errors.Is(err, objects.ErrDiffers) {
			t.Errorf("other bytes: %v", err)
		}
		expectObject(t, store, "tile", content(t, 10))

		expect.NoError(t, store.Create(ctx, "large", large))
		_, err := store.Read(ctx, "large")
		expect.Error(t, err, "larger than 32 MiB")
		expect.Error(t, store.Replace(ctx, "large", large), "larger than 32 MiB")
		expect.Error(t, store.Replace(ctx, "../outside", nil), "not an object's key")
	}
}

func TestAReplacedFileIsAlwaysWhole(t *testing.T) {
	ctx, path := t.Context(), t.TempDir()
	store, texts := expect.Must(objects.InFolder(path))(t), [][]byte{content(t, 1<<16), make([]byte, 1<<17)}
	var group sync.WaitGroup
	for _, text := range texts {
		group.Go(func() {
			for range 20 {
				err := store.Replace(ctx, "log/checkpoint", text)
				if got := expect.Must(store.Read(ctx, "log/checkpoint"))(t); err != nil || !bytes.Equal(got, texts[0]) && !bytes.Equal(got, texts[1]) {
					t.Errorf("read %d bytes that nobody wrote, error %v", len(got), err)
				}
			}
		})
	}
	group.Wait()
	if files := expect.Must(os.ReadDir(filepath.Join(path, "log")))(t); len(files) != 1 {
		t.Errorf("the folder holds %v", files)
	}
}
