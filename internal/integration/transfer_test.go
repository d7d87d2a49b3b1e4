package integration

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/resolver/resolvertest"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const (
	transferSecret = "c2VjcmV0IG9mIHRoZSB0cmFuc2ZlciB0ZXN0cw=="
	transferBlock  = "transfer {\nto 127.0.0.0/8\nkey Xfr HMAC-SHA256 " + transferSecret + "\n}\n"
)

// A replica is a zone as a strict secondary keeps it.
type replica struct {
	serial  uint32
	records map[string]bool
}

// pull updates the replica by IXFR, or by AXFR if it is empty, and reports
// whether it got a difference.
func (z *replica) pull(t *testing.T, c *testcaddy.Caddy) (incremental bool) {
	t.Helper()
	var all []dns.RR
	testcaddy.Eventually(t, func() error {
		request := new(dns.Msg).SetAxfr("example.com.")
		if z.serial != 0 {
			request.SetIxfr("example.com.", z.serial, ".", ".")
		}
		request.SetTsig("xfr.", dns.HmacSHA256, 300, time.Now().Unix())
		in := dns.Transfer{TsigSecret: map[string]string{"xfr.": transferSecret}, ReadTimeout: testcaddy.Patience}
		messages, err := in.In(request, c.DNSAddress())
		if all = nil; err != nil {
			return err
		}
		for message := range messages {
			all, err = append(all, message.RR...), message.Error
		}
		return err
	})
	if z.serial = all[0].(*dns.SOA).Serial; len(all) == 1 {
		return false
	}
	if _, incremental = all[1].(*dns.SOA); !incremental {
		z.records = map[string]bool{}
	}
	adding := true
	for _, rr := range all[1 : len(all)-1] {
		switch line := rr.String(); {
		case rr.Header().Rrtype == dns.TypeSOA:
			adding = !adding
		case z.records[line] == adding:
			t.Fatalf("the transfer repeats an addition or a removal (adding: %v): %s", adding, line)
		case adding:
			z.records[line] = true
		default:
			delete(z.records, line)
		}
	}
	return incremental
}

func (z *replica) await(t *testing.T, c *testcaddy.Caddy, line string) {
	t.Helper()
	testcaddy.Eventually(t, func() error {
		if z.pull(t, c); !z.records[strings.ReplaceAll(line, " ", "\t")] {
			return fmt.Errorf("%s is not in %v", line, z.records)
		}
		return nil
	})
}

func TestIncrementalTransfersAddUpToTheFullOne(t *testing.T) {
	t.Parallel()
	var file strings.Builder // enough for several messages
	for i := range 1000 {
		fmt.Fprintf(&file, "fixed%d 300 A 192.0.2.1\n", i)
	}
	c := testcaddy.Start(t, testcaddy.Config{
		App: "limits {\nwrite_rate off\n}", Zone: transferBlock + "file fixed.zone", Files: map[string]string{"fixed.zone": file.String()},
	})
	token, random := c.Grant(t, "app").Token, rand.New(rand.NewPCG(1, 2))
	var followed replica
	differences := 0
	for range 60 {
		for range 1 + random.IntN(3) {
			r := testcaddy.Record{
				Domain: "example.com", Host: fmt.Sprintf("h%d.app", random.IntN(3)),
				Type: "A", Value: fmt.Sprintf("192.0.2.%d", random.IntN(4)), TTL: 60 << random.IntN(2),
			}
			if random.IntN(4) == 0 {
				r.Host, r.Type, r.Value = "alias.app", "ALIAS", r.Host+".example.com."
			}
			c.Call(t, []string{"set-records", "create-records", "delete-records"}[random.IntN(3)], token, r)
		}
		var full replica
		for full.serial == 0 || full.serial != followed.serial {
			if followed.pull(t, c) {
				differences++
			}
			full = replica{}
			full.pull(t, c)
		}
		if !maps.Equal(followed.records, full.records) {
			t.Fatalf("at serial %d the differences add up to %d records, and the zone has %d", full.serial, len(followed.records), len(full.records))
		}
	}
	if differences < 15 {
		t.Errorf("only %d transfers were incremental", differences)
	}
}

func TestNodesAgreeOnTheSerialThroughAConfigEditAndDifferingResolvers(t *testing.T) {
	t.Parallel()
	config := func(address string) testcaddy.Config {
		upstream := resolvertest.Start(t, func(w dns.ResponseWriter, q *dns.Msg) {
			_ = w.WriteMsg(resolvertest.Reply(t, q, dns.RcodeSuccess, "cdn.example.net. 600 A "+address, "example.net. 600 SOA . . 1 1 1 1 600"))
		})
		return testcaddy.Config{App: "resolvers " + upstream, Zone: transferBlock + "record @ ALIAS cdn.example.net.\n"}
	}
	first, second := config("192.0.2.7"), config("192.0.2.8")
	var one, other replica
	a := testcaddy.Start(t, first)
	one.await(t, a, "example.com. 300 IN A 192.0.2.7")
	second.Storage = a.Storage
	b := testcaddy.Start(t, second)
	one.await(t, a, "example.com. 300 IN A 192.0.2.8")
	before := one.serial

	second.Zone += "record new A 192.0.2.9"
	first.Zone = second.Zone
	a.Reload(t, first)
	b.Reload(t, second)
	testcaddy.Eventually(t, func() error {
		one.await(t, a, "new.example.com. 300 IN A 192.0.2.9")
		if other.pull(t, b); one.serial != other.serial {
			return fmt.Errorf("serials %d and %d", one.serial, other.serial)
		}
		return nil
	})
	if one.serial <= before || !maps.Equal(one.records, other.records) {
		t.Errorf("after serial %d the nodes have %v and %v", before, one, other)
	}
	listing := a.Call(t, "get-records", a.Grant(t, "").Token, testcaddy.Record{Domain: "example.com"}).Want(t, http.StatusOK).Body
	if strings.Contains(listing, "192.0.2.7") || strings.Contains(listing, "192.0.2.8") {
		t.Errorf("the owner's records show the ALIAS's addresses:\n%s", listing)
	}
}

func TestTransfersNeedTheAddressAndTheKey(t *testing.T) {
	t.Parallel()
	c := testcaddy.Start(t, testcaddy.Config{
		Zone: transferBlock, App: "zone closed.test\nzone far.test {\ntransfer {\nto 192.0.2.0/24\n}\n}",
	})
	var z replica
	z.pull(t, c)
	axfr := func(name string) *dns.Msg { return new(dns.Msg).SetAxfr(name) }
	for name, test := range map[string]struct {
		request              *dns.Msg
		network, key, secret string
		age                  int64
		want                 []int // code, TSIG error, answers
	}{
		"unsigned":       {axfr("example.com."), "tcp", "", "", 0, []int{dns.RcodeRefused, 0, 0}},
		"not configured": {axfr("closed.test."), "tcp", "xfr.", transferSecret, 0, []int{dns.RcodeRefused, 0, 0}},
		"other address":  {axfr("far.test."), "tcp", "", "", 0, []int{dns.RcodeRefused, 0, 0}},
		"unknown key":    {axfr("example.com."), "tcp", "other.", transferSecret, 0, []int{dns.RcodeNotAuth, dns.RcodeBadKey, 0}},
		"wrong secret":   {axfr("example.com."), "tcp", "xfr.", "AAAA", 0, []int{dns.RcodeNotAuth, dns.RcodeBadSig, 0}},
		"old":            {axfr("example.com."), "tcp", "xfr.", transferSecret, 3600, []int{dns.RcodeNotAuth, dns.RcodeBadTime, 0}},
		"AXFR over UDP":  {axfr("example.com."), "udp", "xfr.", transferSecret, 0, []int{dns.RcodeFormatError, 0, 0}},
		"IXFR over UDP":  {new(dns.Msg).SetIxfr("example.com.", z.serial-1, ".", "."), "udp", "xfr.", transferSecret, 0, []int{0, 0, 1}},
		"SOA":            {new(dns.Msg).SetQuestion("example.com.", dns.TypeSOA), "udp", "XFR.", transferSecret, 0, []int{0, 0, 1}},
	} {
		if test.key != "" {
			test.request.SetTsig(test.key, dns.HmacSHA256, 300, time.Now().Unix()-test.age)
		}
		client := dns.Client{Net: test.network, Timeout: testcaddy.Patience, TsigSecret: map[string]string{test.key: test.secret, "xfr.": test.secret}}
		reply, _, err := client.Exchange(test.request, c.DNSAddress())
		if reply == nil || err != nil && reply.Rcode != dns.RcodeNotAuth || (reply.IsTsig() != nil) != (test.key != "") {
			t.Fatalf("%s: got %v, %v", name, reply, err)
		}
		got := []int{reply.Rcode, 0, len(reply.Answer)}
		if signature := reply.IsTsig(); signature != nil {
			got[1] = int(signature.Error)
		}
		if !slices.Equal(got, test.want) {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}
