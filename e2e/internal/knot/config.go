package knot

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Config describes a knotd.
type Config struct {
	// Port is on 127.0.0.1. Default: one that is free.
	Port int
	// Workers is the number of UDP workers, and of TCP workers. Default: 1.
	Workers int
	// Wrapper is a command that becomes knotd, such as taskset -c 0.
	Wrapper []string
	// Sections are more of knot.conf, such as key, remote and acl. They come
	// before the zones, which may refer to them.
	Sections string
	Zones    []Zone
}

// Zone is a zone for knotd to serve.
type Zone struct {
	Name string
	// Text is the zone file. A secondary has none.
	Text string
	// Options are more lines for the zone, such as "master: primary".
	Options []string
}

// write puts knot.conf and the zone files into dir, and returns the former's path.
func (c Config) write(dir string) (string, error) {
	var conf strings.Builder
	fmt.Fprintf(&conf, `server:
  rundir: %[1]q
  listen: 127.0.0.1@%[2]d
  udp-workers: %[3]d
  tcp-workers: %[3]d
  background-workers: 1
log:
  - target: stderr
    any: info
database:
  storage: %[1]q
template:
  - id: default
    storage: %[1]q
    zonefile-sync: -1
%[4]s
zone:
`, dir, c.Port, cmp.Or(c.Workers, 1), c.Sections)
	for i, z := range c.Zones {
		file := fmt.Sprintf("%d.zone", i)
		fmt.Fprintf(&conf, "  - domain: %q\n    file: %s\n", z.Name, file)
		for _, option := range z.Options {
			fmt.Fprintf(&conf, "    %s\n", option)
		}
		if z.Text == "" {
			continue
		}
		if err := os.WriteFile(filepath.Join(dir, file), []byte(z.Text), 0o600); err != nil {
			return "", err
		}
	}
	path := filepath.Join(dir, "knot.conf")
	return path, os.WriteFile(path, []byte(conf.String()), 0o600)
}
