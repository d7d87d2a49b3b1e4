package storage

import (
	"errors"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/caddyserver/certmagic"
)

// watchedFolders notes the folders that are opened to be flushed.
type watchedFolders struct {
	*certmagic.FileStorage
	flushed []string
	failing bool
}

func (w *watchedFolders) Filename(key string) string {
	if w.flushed = append(w.flushed, key); w.failing {
		return filepath.Join(w.Path, "missing")
	}
	return w.FileStorage.Filename(key)
}

func TestAWriteToFilesIsAcknowledgedOnlyOnceItsNameIsOnDisk(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not flush folders")
	}
	disk := &watchedFolders{FileStorage: &certmagic.FileStorage{Path: t.TempDir()}}
	s := node(t, disk)
	write(t, s, "a", "b")
	want := []string{keys.root, ".", keys.bucket(0), keys.journal(), keys.root, ".", keys.bucket(0)}
	if !slices.Equal(disk.flushed, want) {
		t.Errorf("flushed %q, want %q", disk.flushed, want)
	}
	disk.failing = true
	if err := s.Commit(t.Context(), create("c")); !errors.Is(err, errNotFlushed) {
		t.Errorf("got %v, want %v", err, errNotFlushed)
	}
}
