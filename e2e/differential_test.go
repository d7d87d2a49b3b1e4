package e2e

import (
	"flag"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/e2e/internal/knot"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

var seeds = flag.Uint64("seeds", 30, "how many random zones to compare with Knot")

func TestRandomZonesAreAnsweredAsKnotAnswersThem(t *testing.T) {
	var zones []*randomZone
	var peer knot.Config
	for seed := range *seeds {
		parent, nested := randomZones(seed)
		zones = append(zones, parent, nested)
	}
	var questions []dns.Question
	for _, z := range zones {
		peer.Zones = append(peer.Zones, knot.Zone{Name: z.apex, Text: z.file(z.records)})
		questions = append(questions, z.questions()...)
	}
	theirs := askAll(t, knot.Start(t, peer).Address, questions)
	wantVariety(t, theirs)
	// Each number is how many records in two are fixed; the others are stored.
	for name, fixed := range map[string]int{"fixed": 2, "mixed": 1, "stored": 0} {
		t.Run(name, func(t *testing.T) {
			differences := 0
			for i, ours := range askAll(t, serveRandomZones(t, zones, fixed).DNSAddress(), questions) {
				if !agree(ours, theirs[i]) {
					t.Errorf("%s\n  we: %s\nKnot: %s", &questions[i], essence(ours), essence(theirs[i]))
					if differences++; differences == 20 {
						t.FailNow()
					}
				}
			}
			t.Logf("compared %d answers", len(questions))
		})
	}
}

// wantVariety keeps a change to the generator from emptying the comparison.
func wantVariety(t *testing.T, replies []*dns.Msg) {
	var all strings.Builder
	for _, m := range replies {
		all.WriteString(essence(m) + "\n")
	}
	for _, want := range []string{
		"NXDOMAIN", "YXDOMAIN", "NOERROR qr;", " in dname ", " in cname ", " in ds ", "type65280", "192.0.2.53", `"other.`,
	} {
		if !strings.Contains(all.String(), want) {
			t.Errorf("no answer has %q", want)
		}
	}
}

func serveRandomZones(t *testing.T, zones []*randomZone, fixedInTwo int) *testcaddy.Caddy {
	config := testcaddy.Config{Files: map[string]string{}}
	stored := map[string][]testcaddy.Record{}
	for _, z := range zones {
		var fixed []zoneLine
		for _, r := range z.records {
			// No token may write a DS, so cuts stay fixed. A set is never split.
			if r.rtype == "NS" || r.rtype == "DS" || dns.CountLabel(r.name)%2 < fixedInTwo {
				fixed = append(fixed, r)
				continue
			}
			host := strings.TrimSuffix(r.name[:len(r.name)-len(z.apex)], ".")
			stored[z.apex] = append(stored[z.apex], testcaddy.Record{Domain: z.apex, Host: host, Type: r.rtype, Value: r.data, TTL: r.ttl})
		}
		config.Files[z.apex+"zone"] = z.file(fixed)
		config.App += fmt.Sprintf("zone %[1]s {\nfile %[1]szone\n}\n", z.apex)
	}
	c := testcaddy.Start(t, config)
	for apex, records := range stored {
		c.Call(t, "create-records", c.GrantIn(t, apex, "").Token, records...).Want(t, http.StatusOK)
	}
	return c
}

// askAll asks over UDP, with and without EDNS, and over TCP where that is truncated.
func askAll(t *testing.T, address string, questions []dns.Question) (replies []*dns.Msg) {
	t.Helper()
	udp, tcp := dns.Client{Timeout: time.Minute}, dns.Client{Net: "tcp", Timeout: time.Minute}
	conn, err := udp.Dial(address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	for i, q := range questions {
		query := &dns.Msg{MsgHdr: dns.MsgHdr{Id: uint16(i), RecursionDesired: i%3 == 0}, Question: []dns.Question{q}}
		if i%2 == 0 {
			query.SetEdns0(1232, false)
		}
		reply, _, err := udp.ExchangeWithConn(query, conn)
		if err == nil && reply.Truncated {
			reply, _, err = tcp.Exchange(query, address)
		}
		if err != nil {
			t.Fatalf("asking %s for %s: %v", address, &q, err)
		}
		replies = append(replies, reply)
	}
	return replies
}

// essence is what must be equal: the code, flags, question and answer, and for
// a denial or a referral the authority and the glue.
func essence(m *dns.Msg) string {
	_, flags, _ := strings.Cut(m.MsgHdr.String(), "flags: ")
	var glue []dns.RR
	if len(m.Ns) > 0 && m.Ns[0].Header().Rrtype == dns.TypeNS {
		glue = slices.DeleteFunc(slices.Clone(m.Extra), func(rr dns.RR) bool {
			return !dns.IsSubDomain(m.Ns[0].Header().Name, rr.Header().Name)
		})
	}
	return fmt.Sprintf("%s %s %v %q %q %q", dns.RcodeToString[m.Rcode], flags, m.Question,
		canonical(m.Answer), canonical(m.Ns), slices.Sorted(slices.Values(canonical(glue))))
}

// canonical sorts each set but keeps their order, and drops the case of names
// and the serial, which we set.
func canonical(section []dns.RR) (lines []string) {
	start := 0
	for i, rr := range section {
		if first := section[start].Header(); first.Rrtype != rr.Header().Rrtype || !strings.EqualFold(first.Name, rr.Header().Name) {
			start = i
		}
		rr = dns.Copy(rr)
		rr.Header().Name = strings.ToLower(rr.Header().Name)
		if soa, ok := rr.(*dns.SOA); ok {
			soa.Serial = 0
		}
		line := strings.Join(strings.Fields(rr.String()), " ")
		if rr.Header().Rrtype != dns.TypeTXT {
			line = strings.ToLower(line)
		}
		lines = append(lines, line)
		slices.Sort(lines[start:])
	}
	return lines
}
