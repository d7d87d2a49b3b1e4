package e2e

import (
	"regexp"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// knotMaxChain is how many CNAMEs Knot follows.
const knotMaxChain = 5

// nestedApex finds the nested zone of randomZones that a name is in, if any.
var nestedApex = regexp.MustCompile(`(?i)\bn\.z\d+\.test\.$`).FindString

// agree allows the differences from Knot that docs/dns.md lists, and no other.
func agree(ours, theirs *dns.Msg) bool {
	if essence(ours) == essence(theirs) || deniesDSOfUndelegatedZone(ours, theirs) {
		return true
	}
	theirs = stoppedAtNestedZone(withoutRepeats(theirs))
	if countCNAMEs(theirs) == knotMaxChain && len(ours.Answer) >= len(theirs.Answer) {
		ours = cutAfter(ours, len(theirs.Answer))
	}
	return essence(ours) == essence(theirs)
}

// deniesDSOfUndelegatedZone is for a parent that knows nothing of a nested zone.
// Knot says NXDOMAIN, which would hide that zone (RFC 8020), or follows a wildcard.
func deniesDSOfUndelegatedZone(ours, theirs *dns.Msg) bool {
	q := theirs.Question[0]
	return q.Qtype == dns.TypeDS && nestedApex(q.Name) == q.Name &&
		(theirs.Rcode == dns.RcodeNameError || countCNAMEs(theirs) > 0) &&
		ours.Rcode == dns.RcodeSuccess && ours.Authoritative && len(ours.Answer) == 0 &&
		len(ours.Ns) == 1 && strings.EqualFold("n."+ours.Ns[0].Header().Name, q.Name)
}

// withoutRepeats drops what Knot sends twice in a loop (RFC 2181 section 5).
func withoutRepeats(m *dns.Msg) *dns.Msg {
	once := m.Copy()
	once.Answer = nil
	for _, rr := range m.Answer {
		if !slices.ContainsFunc(once.Answer, func(other dns.RR) bool { return dns.IsDuplicate(rr, other) }) {
			once.Answer = append(once.Answer, rr)
		}
	}
	return once
}

// stoppedAtNestedZone ends a chain where it enters a nested zone. Knot goes on
// in the parent, though the nearest zone is the one to ask (RFC 1034 section 4.3.2).
func stoppedAtNestedZone(m *dns.Msg) *dns.Msg {
	for i, rr := range m.Answer {
		if cname, ok := rr.(*dns.CNAME); ok && nestedApex(cname.Hdr.Name) == "" && nestedApex(cname.Target) != "" {
			return cutAfter(m, i+1)
		}
	}
	return m
}

// cutAfter returns the reply of a server that leaves a chain after n records.
func cutAfter(m *dns.Msg, n int) *dns.Msg {
	m = m.Copy()
	m.Rcode, m.Answer, m.Ns = dns.RcodeSuccess, m.Answer[:n], nil
	return m
}

func countCNAMEs(m *dns.Msg) (n int) {
	for _, rr := range m.Answer {
		if rr.Header().Rrtype == dns.TypeCNAME {
			n++
		}
	}
	return n
}
