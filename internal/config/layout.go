package config

import (
	"errors"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zonefile"
)

// A source is a field that gave fixed records. If record is one of them, it
// returns fault with the record's place, and otherwise nil.
type source func(record zone.Record, fault error) *FieldError

func lineSource(path string, own zone.Record) source {
	return func(record zone.Record, fault error) *FieldError {
		if !own.Same(record) {
			return nil
		}
		return &FieldError{Path: path, Err: fault}
	}
}

// fileSource reads the file again, so that a sound config of a million
// records need not keep a million positions.
func fileSource(path, file string, apex zone.Name) source {
	return func(record zone.Record, fault error) *FieldError {
		err := zonefile.ReadFile(file, apex, func(own zone.Record, _ zonefile.Position) error {
			if own.Same(record) {
				return fault
			}
			return nil
		})
		if err == nil {
			return nil
		}
		return &FieldError{Path: path, Err: err}
	}
}

// catalog also finds the faults that lie between records.
func (r *resolver) catalog(layout zone.Layout) *zone.Catalog {
	catalog, err := zone.NewCatalog(layout)
	if err != nil {
		r.blameLayout(err)
	}
	return catalog
}

func (r *resolver) blameLayout(err error) {
	conflict, isConflict := errors.AsType[*zone.ConflictError](err)
	if !isConflict {
		// What seems to be missing may be among the values that were skipped.
		if !r.skipped {
			r.ok("zones", err)
		}
		return
	}
	for _, record := range append([]zone.Record{conflict.Record}, conflict.With...) {
		for _, blame := range r.sources {
			if r.err = blame(record, err); r.err != nil {
				return
			}
		}
	}
	r.ok("nameservers", err)
}
