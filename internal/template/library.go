package template

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const maxFileSize = 1 << 20

// Library holds the templates of a folder.
type Library struct {
	byID map[id]*Template
}

type id struct{ provider, service string }

// Load reads the .json files of dir. Each of skipped names a file that is not
// a valid template, and says why.
func Load(dir string) (lib *Library, skipped []error, err error) {
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, nil, fmt.Errorf("reading templates: %w", err)
	}
	lib = &Library{byID: make(map[id]*Template, len(files))}
	for _, file := range files {
		name := file.Name()
		if strings.HasPrefix(name, ".") || !strings.EqualFold(filepath.Ext(name), ".json") {
			continue
		}
		if err := lib.add(filepath.Join(dir, name)); err != nil {
			skipped = append(skipped, fmt.Errorf("template %q: %w", name, err))
		}
	}
	return lib, skipped, nil
}

func (l *Library) add(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() || info.Size() > maxFileSize {
		return errors.New("expected a regular file of at most 1 MiB")
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	t, err := Parse(text)
	if err != nil {
		return err
	}
	if l.Find(t.ProviderID, t.ServiceID) != nil {
		return fmt.Errorf("an earlier file already defines the service %s of %s", t.ServiceID, t.ProviderID)
	}
	l.byID[id{t.ProviderID, t.ServiceID}] = t
	return nil
}

// Find returns the template with these ids, whose case counts, or nil.
func (l *Library) Find(providerID, serviceID string) *Template {
	return l.byID[id{providerID, serviceID}]
}

// All returns the templates, ordered by their ids.
func (l *Library) All() []*Template {
	return slices.SortedFunc(maps.Values(l.byID), func(a, b *Template) int {
		return cmp.Or(strings.Compare(a.ProviderID, b.ProviderID), strings.Compare(a.ServiceID, b.ServiceID))
	})
}
