package e2e

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// A randomZone is made of so few labels that its names, wildcards, aliases and
// cuts keep running into each other.
type randomZone struct {
	apex    string
	records []zoneLine
	random  *rand.Rand
	// leaves are the names of DNAMEs and cuts, which have nothing below them.
	leaves []string
}

type zoneLine struct {
	name, rtype, data string
	ttl               int
}

// randomZones returns a zone and one nested in it, with or without a delegation.
func randomZones(seed uint64) (parent, nested *randomZone) {
	random := rand.New(rand.NewPCG(seed, 0))
	parent = &randomZone{apex: fmt.Sprintf("z%d.test.", seed), random: random}
	nested = &randomZone{apex: "n." + parent.apex, random: random}
	if seed%3 != 0 {
		parent.add(nested.apex, "NS", "ns.example.net.")
		parent.maybeAddDS(nested.apex)
	}
	parent.fill(40)
	parent.addChain()
	nested.fill(8)
	return parent, nested
}

func pick[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

func (z *randomZone) name(maxDepth int) string {
	name := z.apex
	for range 1 + z.random.IntN(maxDepth) {
		name = pick(z.random, "a", "b", "c", "d", "e", "*") + "." + name
	}
	return name
}

func (z *randomZone) target() string {
	return pick(z.random, z.name(1), z.name(2), z.name(2), z.name(3), z.name(3),
		pick(z.random, z.apex, "elsewhere.example.net.", "a.n."+z.apex))
}

// host is a target that may be a server's name.
func (z *randomZone) host() string { return strings.ReplaceAll(z.target(), "*", "f") }

func (z *randomZone) mixCase(name string) string {
	return strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' {
			return pick(z.random, r, r, r-'a'+'A')
		}
		return r
	}, name)
}

func (z *randomZone) add(name, rtype string, data ...string) {
	ttl := pick(z.random, 60, 300, 3600)
	for _, one := range slices.Compact(data) {
		z.records = append(z.records, zoneLine{z.mixCase(name), rtype, one, ttl})
	}
}

func (z *randomZone) maybeAddDS(cut string) {
	if z.random.IntN(3) > 0 {
		z.add(cut, "DS", "12345 13 2 "+strings.Repeat("AB", 32))
	}
}

func (z *randomZone) fill(tries int) {
	z.addData(z.apex)
	for range tries {
		name := z.name(3)
		taken := slices.ContainsFunc(z.records, func(r zoneLine) bool { return strings.EqualFold(r.name, name) })
		if taken || slices.ContainsFunc(z.leaves, func(leaf string) bool { return dns.IsSubDomain(leaf, name) }) {
			continue
		}
		// RFC 4592 leaves NS and DNAME at a wildcard undefined.
		mayBeLeaf := !strings.Contains(name, "*") &&
			!slices.ContainsFunc(z.records, func(r zoneLine) bool { return dns.IsSubDomain(name, r.name) })
		switch n, target := z.random.IntN(10), z.host(); {
		case n < 4 && target != name: // we refuse to load a loop of one
			z.add(name, "CNAME", z.mixCase(target))
		case n == 4 && mayBeLeaf:
			z.addDNAME(name)
		case n == 5 && mayBeLeaf:
			z.addCut(name)
		default:
			z.addData(name)
		}
	}
}

// addChain adds more CNAMEs in a row than chance would, and half of the time a loop.
func (z *randomZone) addChain() {
	link := func(i int) string { return fmt.Sprintf("link%d.%s", i, z.apex) }
	last := 1 + z.random.IntN(7)
	for i := range last {
		z.add(link(i), "CNAME", link(i+1))
	}
	z.add(link(last), "CNAME", pick(z.random, z.host(), link(z.random.IntN(last))))
}

func (z *randomZone) addDNAME(name string) {
	z.leaves = append(z.leaves, name)
	// The long target leaves room for only a short name before it.
	long := strings.Repeat(strings.Repeat("x", 61)+".", 4) + "net."
	if target := pick(z.random, z.host(), z.host(), z.apex, long); !dns.IsSubDomain(name, target) {
		z.add(name, "DNAME", target)
	}
	z.addData(name)
}

func (z *randomZone) addCut(name string) {
	z.leaves = append(z.leaves, name)
	z.add(name, "NS", "a."+name, "ns.example.net.")
	z.add("a."+name, "A", "192.0.2.53")
	z.add("a."+name, "AAAA", "2001:db8::53")
	z.maybeAddDS(name)
}

func (z *randomZone) addData(name string) {
	n := z.random.IntN(200)
	sets := [][]string{
		{"A", fmt.Sprint("192.0.2.", n), fmt.Sprint("198.51.100.", n)},
		{"AAAA", fmt.Sprint("2001:db8::", n)},
		{"TXT", fmt.Sprint("Text", n)},
		{"MX", "10 " + z.mixCase(z.host())},
		{"SRV", "1 2 443 " + z.host()},
		{"TYPE65280", fmt.Sprintf(`\# 3 C00C%02X`, n)},
	}
	for _, i := range z.random.Perm(len(sets))[:1+z.random.IntN(3)] {
		z.add(name, sets[i][0], sets[i][1:]...)
	}
}

// file returns a zone file with the SOA, the NS and these records.
func (z *randomZone) file(records []zoneLine) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%[1]s 600 SOA ns.example.net. admin.example.net. 1 7200 900 86400 120\n%[1]s 600 NS ns.example.net.\n", z.apex)
	for _, r := range records {
		fmt.Fprintf(&text, "%s %d %s %s\n", r.name, r.ttl, r.rtype, r.data)
	}
	return text.String()
}

// questions asks about every owner, its neighbours, and some names at random.
func (z *randomZone) questions() (all []dns.Question) {
	var names []string
	for _, r := range z.records {
		_, parent, _ := strings.Cut(r.name, ".")
		names = append(names, r.name, parent, z.name(4), pick(z.random, "a.", "b.c.", "other.", `x\.\000.`)+r.name)
		all = append(all, dns.Question{Name: r.name, Qtype: cmp.Or(dns.StringToType[r.rtype], 65280), Qclass: dns.ClassINET})
	}
	for _, name := range names {
		qtype := pick(z.random, dns.TypeA, dns.TypeA, dns.TypeAAAA, dns.TypeTXT, dns.TypeMX, dns.TypeSRV, dns.TypeNS,
			dns.TypeSOA, dns.TypeCNAME, dns.TypeDNAME, dns.TypeDS, dns.TypeANY, 65280, 65281)
		all = append(all, dns.Question{Name: z.mixCase(name), Qtype: qtype, Qclass: dns.ClassINET})
	}
	return all
}
