package dnsserver

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/miekg/dns"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	sampleZone = `shop A 192.0.2.1
		shop AAAA 2001:db8::1
		tok TXT token
		www CNAME shop
		@ MX 10 shop
		*.app A 192.0.2.2
		*.ring CNAME hub.ring
		sub NS ns.sub
		ns.sub A 192.0.2.3
		odd TYPE65280 \# 2 abcd`
	shopAnswer  = "NOERROR qr aa rd | shop 300 A 192.0.2.1"
	negativeSOA = " |  | example.com. 30 SOA ns1 hostmaster 1 3600 600 1209600 30"
	plainOPT    = " |  | OPT v0 1232 do=false options=0"
)

func TestAnswersOverUDPAndTCP(t *testing.T) {
	address := serve(t, sampleZone)
	for _, c := range []struct {
		host  string
		qtype uint16
		want  string
	}{
		{"shop", dns.TypeA, shopAnswer},
		{"shop", dns.TypeANY, shopAnswer},
		{"www", dns.TypeAAAA, "NOERROR qr aa rd | www 300 CNAME shop, shop 300 AAAA 2001:db8::1"},
		{"@", dns.TypeNS, "NOERROR qr aa rd | example.com. 3600 NS ns1 |  | ns1 3600 A 192.0.2.53"},
		{"@", dns.TypeMX, "NOERROR qr aa rd | example.com. 300 MX 10 shop |  | shop 300 A 192.0.2.1, shop 300 AAAA 2001:db8::1"},
		{"web.app", dns.TypeA, "NOERROR qr aa rd | web.app 300 A 192.0.2.2"},
		{`a\.b\000.app`, dns.TypeA, `NOERROR qr aa rd | a\.b\000.app 300 A 192.0.2.2`},
		{"x.ring", dns.TypeA, "NOERROR qr aa rd | x.ring 300 CNAME hub.ring, hub.ring 300 CNAME hub.ring"},
		{"odd", 65280, `NOERROR qr aa rd | odd 300 CLASS1 TYPE65280 \# 2 abcd`},
		{"tok", dns.TypeA, "NOERROR qr aa rd" + negativeSOA},
		{"tok", dns.TypeCAA, "NOERROR qr aa rd" + negativeSOA},
		{"tok", dns.TypeSOA, "NOERROR qr aa rd" + negativeSOA},
		{"missing", dns.TypeA, "NXDOMAIN qr aa rd" + negativeSOA},
		{"x.sub", dns.TypeA, "NOERROR qr rd |  | sub 300 NS ns.sub | ns.sub 300 A 192.0.2.3"},
		{"@", dns.TypeAXFR, "REFUSED qr rd"},
		{"@", dns.TypeIXFR, "REFUSED qr rd"},
		{"@", dns.TypeMAILB, "NOTIMP qr rd"},
		{"@", dns.TypeOPT, "FORMERR qr rd"},
	} {
		for _, network := range networks {
			if got := summary(ask(t, dial(t, network, address), question(c.host, c.qtype))); got != c.want {
				t.Errorf("%s %s over %s:\n got %s\nwant %s", c.host, dns.Type(c.qtype), network, got, c.want)
			}
		}
	}
}

func TestHeaderAndEDNSDecideTheReply(t *testing.T) {
	address := serve(t, sampleZone)
	edns := func(m *dns.Msg) *dns.OPT { return m.SetEdns0(4096, false).IsEdns0() }
	option := func(code uint16) func(*dns.Msg) {
		return func(m *dns.Msg) { edns(m).Option = []dns.EDNS0{&dns.EDNS0_LOCAL{Code: code, Data: []byte{9}}} }
	}
	for name, c := range map[string]struct {
		change func(*dns.Msg)
		want   string
	}{
		"RD clear": {func(m *dns.Msg) { m.RecursionDesired = false }, "NOERROR qr aa | shop 300 A 192.0.2.1"},
		"CD alone is copied": {func(m *dns.Msg) {
			m.CheckingDisabled, m.AuthenticatedData, m.Zero, m.RecursionAvailable, m.Truncated, m.Rcode = true, true, true, true, true, 5
		}, "NOERROR qr aa rd cd | shop 300 A 192.0.2.1"},
		"outside our zones":  {func(m *dns.Msg) { m.Question[0].Name = "example.org." }, "REFUSED qr rd"},
		"the root":           {func(m *dns.Msg) { m.Question[0].Name = "." }, "REFUSED qr rd"},
		"class CHAOS":        {func(m *dns.Msg) { m.Question[0].Qclass = dns.ClassCHAOS }, "REFUSED qr rd"},
		"class ANY":          {func(m *dns.Msg) { m.Question[0].Qclass = dns.ClassANY }, shopAnswer},
		"NOTIFY":             {func(m *dns.Msg) { m.Opcode = dns.OpcodeNotify }, "NOTIMP qr rd"},
		"opcode 15 and EDNS": {func(m *dns.Msg) { m.Opcode, m.Question = 15, nil; edns(m) }, "NOTIMP qr rd | " + plainOPT},
		"no question":        {func(m *dns.Msg) { m.Question = nil }, "FORMERR qr rd"},
		"two questions":      {func(m *dns.Msg) { m.Question = slices.Repeat(m.Question, 2); edns(m) }, "FORMERR qr rd | " + plainOPT},
		"EDNS":               {func(m *dns.Msg) { edns(m) }, shopAnswer + plainOPT},
		"DO":                 {func(m *dns.Msg) { edns(m).SetDo() }, shopAnswer + " |  | OPT v0 1232 do=true options=0"},
		"unknown option":     {option(65001), shopAnswer + plainOPT},
		"bad unused option":  {option(dns.EDNS0SUBNET), shopAnswer + plainOPT},
		"EDNS version 1":     {func(m *dns.Msg) { edns(m).SetVersion(1) }, "BADVERS qr rd | " + plainOPT},
		"two OPT":            {func(m *dns.Msg) { edns(m); edns(m) }, "FORMERR qr rd | " + plainOPT},
		"OPT with a name":    {func(m *dns.Msg) { edns(m).Hdr.Name = "a." }, "FORMERR qr rd | " + plainOPT},
		"OPT as an answer":   {func(m *dns.Msg) { edns(m); m.Answer, m.Extra = m.Extra, nil }, "FORMERR qr rd | " + plainOPT},
	} {
		for _, network := range networks {
			m := question("shop", dns.TypeA)
			c.change(m)
			reply := ask(t, dial(t, network, address), m)
			if got := summary(reply); got != c.want {
				t.Errorf("%s over %s:\n got %s\nwant %s", name, network, got, c.want)
			}
			if reply.Opcode != m.Opcode || len(m.Question) == 1 && !slices.Equal(reply.Question, m.Question) {
				t.Errorf("%s over %s: the opcode or question is not echoed:\n%v", name, network, reply)
			}
		}
	}
}

func TestQuestionIsEchoedAsSentAtNoCostInSize(t *testing.T) {
	conn := dial(t, "udp", serve(t, sampleZone))
	for _, name := range []string{"sHoP.ExAmPlE.cOm.", "WWW.EXAMPLE.COM.", "Missing.Example.Com."} {
		packet := pack(t, new(dns.Msg).SetQuestion(name, dns.TypeA))
		mixed, wire := send(t, conn, packet)
		lower, lowerWire := send(t, conn, pack(t, new(dns.Msg).SetQuestion(strings.ToLower(name), dns.TypeA)))
		if !bytes.HasPrefix(wire[headerSize:], packet[headerSize:]) {
			t.Errorf("%s came back as %v", name, mixed.Question)
		}
		if !bytes.EqualFold(bytes.ToValidUTF8(wire[2:], nil), bytes.ToValidUTF8(lowerWire[2:], nil)) || len(wire) != len(lowerWire) {
			t.Errorf("%s is answered with\n%v\nbut in lower case with\n%v", name, mixed, lower)
		}
	}
}

func malformedPackets(t testing.TB) map[string][]byte {
	good := pack(t, question("shop", dns.TypeA).SetEdns0(1232, false))
	header := pack(t, question("shop", dns.TypeA))[:headerSize]
	withQuestion := func(name string) []byte { return slices.Concat(header, []byte(name+"\x00\x01\x00\x01")) }
	packets := map[string][]byte{
		"a byte too many":       slices.Concat(good, []byte{0}),
		"an option cut short":   slices.Concat(good[:len(good)-2], []byte{0, 5, 0, 10, 0, 8, 1}),
		"a pointer loop":        withQuestion("\xc0\x0c"),
		"a pointer to a header": withQuestion("\x01a\xc0\x04"),
		"a reserved label type": withQuestion("\x41a\x00"),
		"a name of 257 bytes":   withQuestion(strings.Repeat("\x01a", 128) + "\x00"),
		"counts of 65535":       slices.Concat(good[:4], bytes.Repeat([]byte{0xff}, 8), good[headerSize:]),
	}
	for size := headerSize; size < len(good); size++ {
		packets[fmt.Sprintf("only %d bytes", size)] = good[:size]
	}
	return packets
}

func TestMalformedQueryGetsFORMERR(t *testing.T) {
	address := serve(t, sampleZone)
	for _, network := range networks {
		conn := dial(t, network, address)
		for name, packet := range malformedPackets(t) {
			if reply, wire := send(t, conn, packet); reply.Rcode != dns.RcodeFormatError || len(wire) > len(packet) {
				t.Errorf("%s over %s: got %s in %d bytes for %d", name, network, summary(reply), len(wire), len(packet))
			}
		}
	}
}

func TestResponsesAndScrapsGetNoReply(t *testing.T) {
	address := serve(t, sampleZone)
	response := pack(t, new(dns.Msg).SetReply(question("tok", dns.TypeTXT)))
	r, s := responder{}, newServer(Options{Source: serving(t, sampleZone)})
	for _, packet := range [][]byte{response, response[:headerSize+1], make([]byte, headerSize-1), {}} {
		if reply := r.respond(s, packet); reply != nil {
			t.Errorf("%x got the reply %x", packet, reply)
		}
		udp, tcp := dial(t, "udp", address), dial(t, "tcp", address)
		for _, conn := range []*dns.Conn{udp, tcp} {
			_, err := conn.Write(packet)
			must(t, err)
		}
		wantClosed(t, tcp)
		if got := summary(ask(t, udp, question("shop", dns.TypeA))); got != shopAnswer {
			t.Errorf("after %x: got %s", packet, got)
		}
	}
}

func TestPanicCostsOnlyItsQuery(t *testing.T) {
	var broken atomic.Bool
	good := serving(t, sampleZone)
	source := sourceFunc(func() zone.View {
		if broken.Swap(false) {
			panic("out of order")
		}
		return good.View()
	})
	core, logs := observer.New(zap.ErrorLevel)
	address := "127.0.0.1" + freePort(t)
	_, err := tryStart(t, Options{Source: source, Log: zap.New(core)}, address)
	must(t, err)
	for _, network := range networks {
		conn := dial(t, network, address)
		broken.Store(true)
		for _, want := range []string{"SERVFAIL qr rd", shopAnswer} {
			if got := summary(ask(t, conn, question("shop", dns.TypeA))); got != want {
				t.Errorf("over %s: got %s, want %s", network, got, want)
			}
		}
	}
	if all := logs.All(); len(all) == 0 || all[0].ContextMap()["error"] != "panic: out of order" {
		t.Errorf("the log has %v", all)
	}
}

func FuzzAnyPacketGetsSilenceOrAValidReply(f *testing.F) {
	for _, packet := range malformedPackets(f) {
		f.Add(packet)
	}
	for _, host := range []string{"www", "x.sub", "x.ring", "big"} {
		f.Add(pack(f, question(host, dns.TypeANY).SetEdns0(600, true)))
	}
	core, logs := observer.New(zap.ErrorLevel)
	s := newServer(Options{Source: serving(f, sampleZone+"\n"+lines(30, "big TXT %043d")), Log: zap.New(core)})
	f.Fuzz(func(t *testing.T, packet []byte) {
		wire := new(responder).respond(s, packet)
		if logs.Len() > 0 {
			t.Fatal(logs.TakeAll())
		}
		if silent := len(packet) < headerSize || packet[2]&0x80 != 0; silent != (wire == nil) {
			t.Fatalf("got the reply %x", wire)
		} else if silent {
			return
		}
		var reply dns.Msg
		if err := reply.Unpack(wire); err != nil || !reply.Response || reply.Id != uint16At(packet, 0) || len(wire) > maxUDPSize {
			t.Fatalf("got the reply %x: %v", wire, err)
		}
	})
}
