package dnsserver

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

const clientCookie = "0123456789abcdef"

func withCookie(m *dns.Msg, hex string) *dns.Msg {
	m.SetEdns0(maxUDPSize, false).IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_COOKIE{Code: dns.EDNS0COOKIE, Cookie: hex}}
	return m
}

func cookieOf(m *dns.Msg) string {
	for _, option := range m.IsEdns0().Option {
		if c, ok := option.(*dns.EDNS0_COOKIE); ok {
			return c.Cookie
		}
	}
	return ""
}

// askerAt is a UDP loop's responder for a packet from the address.
func askerAt(address string) *responder {
	return &responder{transport: overUDP, from: netip.AddrPortFrom(netip.MustParseAddr(address), 5353)}
}

// replyTo returns nil for no reply.
func replyTo(t *testing.T, s *Server, r *responder, m *dns.Msg) *dns.Msg {
	t.Helper()
	wire := r.respond(s, pack(t, m))
	if wire == nil {
		return nil
	}
	reply := new(dns.Msg)
	must(t, reply.Unpack(wire))
	return reply
}

func TestCookieDecidesTheReplyOnlyIfMalformedOrAlone(t *testing.T) {
	address := serve(t, "shop A 192.0.2.1")
	valid := cookieOf(ask(t, dial(t, "udp", address), withCookie(new(dns.Msg), clientCookie)))
	for name, c := range map[string]struct {
		cookie      string
		with, alone int
	}{
		"client only":      {clientCookie, dns.RcodeSuccess, dns.RcodeSuccess},
		"valid":            {valid, dns.RcodeSuccess, dns.RcodeSuccess},
		"another server's": {clientCookie + strings.Repeat("ab", 32), dns.RcodeSuccess, dns.RcodeBadCookie},
		"another client's": {"ff" + valid[2:], dns.RcodeSuccess, dns.RcodeBadCookie},
		"empty":            {"", dns.RcodeFormatError, dns.RcodeFormatError},
		"too short":        {clientCookie + "ab", dns.RcodeFormatError, dns.RcodeFormatError},
		"too long":         {clientCookie + strings.Repeat("ab", 33), dns.RcodeFormatError, dns.RcodeFormatError},
	} {
		for _, network := range networks {
			for m, want := range map[*dns.Msg]int{question("shop", dns.TypeA): c.with, new(dns.Msg): c.alone} {
				reply := ask(t, dial(t, network, address), withCookie(m, c.cookie))
				got := cookieOf(reply)
				good := got == "" && len(reply.Answer) == 0
				if want != dns.RcodeFormatError {
					good = len(got) == len(valid) && got[:16] == c.cookie[:16] && len(reply.Answer) == len(m.Question)
				}
				if reply.Rcode != want || !good {
					t.Errorf("%s over %s: want code %d, got\n%v", name, network, want, reply)
				}
			}
		}
	}
}

func TestCookieDoesNotExcuseOtherFaults(t *testing.T) {
	s := newServer(Options{Source: serving(t, "")})
	for want, change := range map[int]func(*dns.Msg){
		dns.RcodeFormatError:    func(m *dns.Msg) { m.Question = append(m.Question, m.Question...) },
		dns.RcodeNotImplemented: func(m *dns.Msg) { m.Question, m.Opcode = nil, dns.OpcodeStatus },
		dns.RcodeBadVers:        func(m *dns.Msg) { m.Question = nil; m.IsEdns0().SetVersion(1) },
	} {
		m := withCookie(question("@", dns.TypeA), clientCookie)
		change(m)
		if reply := replyTo(t, s, askerAt("192.0.2.1"), m); reply.Rcode != want {
			t.Errorf("want code %d, got\n%v", want, reply)
		}
	}
}
