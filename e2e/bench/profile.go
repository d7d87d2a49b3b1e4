package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"net/http"
	"os"
	"path/filepath"
)

// profile runs a load once for each kind of profile, if profiles are wanted.
func (b *bench) profile(ctx context.Context, c *caddy, name string, load func() error) error {
	if b.profiles == "" {
		return nil
	}
	if err := os.MkdirAll(b.profiles, 0o750); err != nil {
		return err
	}
	for route, suffix := range map[string]string{"profile": ".pprof", "allocs": ".allocs.pprof"} {
		loaded := make(chan error)
		go func() { loaded <- load() }()
		url := fmt.Sprintf("%s/debug/pprof/%s?seconds=%.0f", c.admin, route, math.Ceil(b.duration.Seconds()))
		profile, err := c.call(ctx, http.MethodGet, url, nil)
		if err := errors.Join(err, <-loaded); err != nil {
			return err
		}
		file := filepath.Join(b.profiles, name+suffix)
		log.Print("writing ", file)
		if err := os.WriteFile(file, profile, 0o600); err != nil {
			return err
		}
	}
	return nil
}
