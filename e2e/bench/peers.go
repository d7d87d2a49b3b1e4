package main

import (
	"fmt"
	"os"
)

// A peer is another name server. Its config takes a folder, a port, a number of
// workers, a zone and its file.
type peer struct {
	name, program, config string
	flags                 []string
	versionFlag           string
}

var peers = map[string]peer{
	"knot": {"Knot", "knotd", knotConfig, []string{"-c"}, "-V"},
	"nsd":  {"NSD", "nsd", nsdConfig, []string{"-d", "-c"}, "-v"},
}

const knotServer = `
server:
  rundir: %[1]q
  listen: 127.0.0.1@%[2]d
  udp-workers: %[3]d
  tcp-workers: 1
  background-workers: 1
database:
  storage: %[1]q
`

const knotConfig = knotServer + `
zone:
  - domain: %[4]s
    file: %[5]q
    journal-content: none
    zonefile-sync: -1
`

// Knot keeps each update in its journal, and does not rewrite the zone file.
const knotUpdateConfig = knotServer + `
acl:
  - id: loopback
    address: 127.0.0.1
    action: update
zone:
  - domain: %[4]s
    file: %[5]q
    acl: loopback
    zonefile-sync: -1
`

// NSD gives the same short answers as the others, and does not limit loopback.
const nsdConfig = `
server:
  zonesdir: %[1]q
  xfrdir: %[1]q
  ip-address: 127.0.0.1@%[2]d
  server-count: %[3]d
  reuseport: yes
  minimal-responses: yes
  rrl-ratelimit: 0
  username: ""
  database: ""
  pidfile: ""
  xfrdfile: ""
  zonelistfile: "zone.list"
remote-control:
  control-enable: no
zone:
  name: %[4]s
  zonefile: %[5]q
`

func (b *bench) newPeer(p peer, workers int, zoneFile string) (*server, error) {
	s, err := b.newServer(p.name, workers)
	if err != nil {
		return nil, err
	}
	s.args = append(append([]string{findProgram(p.program)}, p.flags...), s.path("config"))
	return s, os.WriteFile(s.path("config"), fmt.Appendf(nil, p.config, s.dir, s.port, workers, apex, zoneFile), 0o600)
}
