package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"

	"github.com/miekg/dns"
)

const (
	apex       = "example.com."
	nameServer = "ns1." + apex
)

// The zone's hosts are numbered from 0, and have one A record each.
func label(host int) string    { return "host-" + strconv.Itoa(host) }
func hostName(host int) string { return label(host) + "." + apex }
func address(n int) string     { return fmt.Sprintf("10.%d.%d.%d", byte(n>>16), byte(n>>8), byte(n)) }

func (b *bench) writeZone(hosts int) (file string, err error) {
	text := fmt.Appendf(nil, "$ORIGIN %s\n$TTL 300\n@ SOA ns1 hostmaster 1 3600 600 604800 30\n@ NS ns1\nns1 A 192.0.2.53\n", apex)
	for host := range hosts {
		text = fmt.Appendf(text, "%s A %s\n", label(host), address(host))
	}
	file = filepath.Join(b.dir, fmt.Sprint(hosts, ".zone"))
	return file, os.WriteFile(file, text, 0o600)
}

// A mix says how many of ten queries are for a type that the name lacks, and for
// a random name that does not exist. The others hit.
type mix struct{ noData, noName int }

var usualMix = mix{noData: 2, noName: 1}

// A query is a question with the reply that it must get.
type query struct {
	name           string
	qtype          uint16
	rcode, answers int
}

// A workload is a file of queries for dnsperf.
type workload struct {
	mix    mix
	file   string
	sample []query
}

func (b *bench) writeWorkload(hosts int, m mix) (*workload, error) {
	const perHost, sampleSize = 10, 100
	w := &workload{mix: m, file: filepath.Join(b.dir, fmt.Sprintf("%d-%d-%d.queries", hosts, m.noData, m.noName))}
	random := rand.New(rand.NewPCG(1, 1))
	var text []byte
	for i := range hosts * perHost {
		q := query{hostName(random.IntN(hosts)), dns.TypeA, dns.RcodeSuccess, 1}
		if place := i % 10; place < m.noData {
			q.qtype, q.answers = dns.TypeAAAA, 0
		} else if place < m.noData+m.noName {
			q = query{fmt.Sprintf("%010x.%s", random.Uint64()>>24, apex), dns.TypeA, dns.RcodeNameError, 0}
		}
		if i < sampleSize {
			w.sample = append(w.sample, q)
		}
		text = fmt.Appendf(text, "%s %s\n", q.name, dns.TypeToString[q.qtype])
	}
	return w, os.WriteFile(w.file, text, 0o600)
}

// check reads some replies in full, as dnsperf cannot tell a hit from NODATA.
func (w *workload) check(ctx context.Context, s *server) error {
	for _, q := range w.sample {
		reply, err := s.ask(ctx, question(q.name, q.qtype), patience)
		if err != nil {
			return fmt.Errorf("asking %s: %w", s.name, err)
		}
		if !reply.Authoritative || reply.Rcode != q.rcode || len(reply.Answer) != q.answers || len(reply.Ns) != 1-q.answers {
			return fmt.Errorf("%s gave a wrong reply:\n%s", s.name, reply)
		}
	}
	return nil
}
