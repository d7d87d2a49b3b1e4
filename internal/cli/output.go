package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/caddynamedrop/caddy-namedrop/client"
)

// checkOutput returns the absolute path of a credential file, if saving there
// will work and replace nothing but an earlier credential.
func checkOutput(path string) (string, error) {
	if path == "" || os.IsPathSeparator(path[len(path)-1]) {
		return "", fmt.Errorf("%q is not the name of a file", path)
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	target, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		target, err = path, nil
	} else if err == nil {
		err = checkReplaceable(target)
	}
	if err == nil {
		err = checkWritable(filepath.Dir(target))
	}
	if err != nil {
		return "", fmt.Errorf("cannot save the credential in %s: %w", path, err)
	}
	return path, nil
}

func checkReplaceable(path string) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return errors.New("it is not a regular file")
	}
	data, err := os.ReadFile(path)
	if data = bytes.TrimSpace(bytes.TrimPrefix(data, []byte("\ufeff"))); err != nil || len(data) == 0 {
		return err
	}
	var earlier client.Credential
	if json.Unmarshal(data, &earlier) != nil || earlier.ServerURL == "" {
		return errors.New("the file holds something else")
	}
	return nil
}

func checkWritable(dir string) error {
	probe, err := os.CreateTemp(dir, ".namedrop-*")
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("folder %s: %w", dir, pathErr.Err)
	} else if err != nil {
		return err
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}
