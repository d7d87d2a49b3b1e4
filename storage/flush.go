package storage

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"runtime"
	"sync/atomic"
	"syscall"

	"github.com/caddyserver/certmagic"
)

var errNotFlushed = errors.New("stored, but not safe from a power cut")

// onDisk is file storage, or a back end that embeds it.
type onDisk interface{ Filename(key string) string }

// A folderFlusher makes keys on file storage outlast a power cut. That back end
// flushes a file's content, but not the folder that gives it its name.
type folderFlusher struct {
	rooted atomic.Value // the last folder whose own name is known to be on disk
}

func (f *folderFlusher) flush(backend certmagic.Storage, key string) error {
	disk, ok := backend.(onDisk)
	if !ok || runtime.GOOS == "windows" {
		return nil
	}
	own := path.Dir(key)
	for folder := own; ; folder = path.Dir(folder) {
		if err := flushFolder(disk.Filename(folder)); err != nil {
			return fmt.Errorf("%w: %w", errNotFlushed, err)
		}
		if folder == "." || f.rooted.Load() == own {
			f.rooted.Store(own)
			return nil
		}
	}
}

func flushFolder(name string) error {
	folder, err := os.Open(name)
	if err == nil {
		err = errors.Join(folder.Sync(), folder.Close())
	}
	// Some network and user-space file systems cannot flush a folder.
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) || errors.Is(err, fs.ErrPermission) {
		return nil
	}
	return err
}
