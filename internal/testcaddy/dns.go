package testcaddy

import (
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

// Exchange sends a message to the DNS server over "udp" or "tcp".
func (c *Caddy) Exchange(t testing.TB, network string, message *dns.Msg) *dns.Msg {
	t.Helper()
	client := dns.Client{Net: network, Timeout: Patience}
	reply, _, err := client.Exchange(message, c.DNSAddress())
	if err != nil {
		t.Fatalf("asking %v over %s: %v", message.Question, network, err)
	}
	return reply
}

// Query asks one question, with EDNS, over "udp" or "tcp".
func (c *Caddy) Query(t testing.TB, network, name string, qtype uint16) *dns.Msg {
	t.Helper()
	return c.Exchange(t, network, new(dns.Msg).SetQuestion(dns.Fqdn(name), qtype).SetEdns0(1232, false))
}

// Lookup returns the [Values] of the answer, over TCP if UDP cannot hold it.
func (c *Caddy) Lookup(t testing.TB, name string, qtype uint16) []string {
	t.Helper()
	reply := c.Query(t, "udp", name, qtype)
	if reply.Truncated {
		reply = c.Query(t, "tcp", name, qtype)
	}
	return Values(reply.Answer)
}

// WantAnswer checks that UDP and TCP both give these [Values], in any order, and
// with authority.
func (c *Caddy) WantAnswer(t testing.TB, name string, qtype uint16, want ...string) {
	t.Helper()
	want = slices.Sorted(slices.Values(want))
	for _, network := range []string{"udp", "tcp"} {
		reply := c.Query(t, network, name, qtype)
		if got := Values(reply.Answer); !reply.Authoritative || !slices.Equal(got, want) {
			t.Errorf("%s %s over %s: got %q (%s), want %q", name, dns.Type(qtype), network, got, dns.RcodeToString[reply.Rcode], want)
		}
	}
}

// Values returns the records' data as a zone file has it, sorted.
func Values(records []dns.RR) (values []string) {
	for _, r := range records {
		const headerFields = 4
		values = append(values, strings.SplitN(r.String(), "\t", headerFields+1)[headerFields])
	}
	slices.Sort(values)
	return values
}
