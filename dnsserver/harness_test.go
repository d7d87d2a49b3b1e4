package dnsserver

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone/zonetest"
)

// patience is how long a test waits for a reply before it fails.
const patience = 10 * time.Second

var networks = []string{"udp", "tcp"}

type sourceFunc func() zone.View

func (f sourceFunc) View() zone.View { return f() }

// serving gives example.com with these records.
func serving(t testing.TB, records string) Source {
	t.Helper()
	view := zonetest.View(t, zonetest.Zone{Stored: records})
	return sourceFunc(func() zone.View { return view })
}

// freePort returns a port that is free for UDP and TCP on every address.
func freePort(t *testing.T) string {
	t.Helper()
	for range 100 {
		listener, err := net.Listen("tcp", ":0")
		must(t, err)
		port := fmt.Sprint(":", listener.Addr().(*net.TCPAddr).Port)
		conn, err := net.ListenPacket("udp", port)
		must(t, listener.Close())
		if err == nil {
			must(t, conn.Close())
			return port
		}
	}
	t.Fatal("no port is free")
	return ""
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func parseAddress(t *testing.T, text string) caddy.NetworkAddress {
	t.Helper()
	address, err := caddy.ParseNetworkAddressWithDefaults(text, "", 0)
	must(t, err)
	return address
}

func tryStart(t *testing.T, opts Options, addresses ...string) (*Server, error) {
	t.Helper()
	for _, text := range addresses {
		opts.Listen = append(opts.Listen, parseAddress(t, text))
	}
	s, err := Start(t.Context(), opts)
	if err == nil {
		t.Cleanup(func() { must(t, s.Stop()) })
	}
	return s, err
}

func start(t *testing.T, source Source, addresses ...string) *Server {
	t.Helper()
	s, err := tryStart(t, Options{Source: source}, addresses...)
	must(t, err)
	return s
}

// serve starts a server for the records, and returns its address.
func serve(t *testing.T, records string) string {
	t.Helper()
	address := "127.0.0.1" + freePort(t)
	start(t, serving(t, records), address)
	return address
}

// dial connects even over UDP, so a reply from any other address is not seen.
func dial(t *testing.T, network, address string) *dns.Conn {
	t.Helper()
	conn, err := dns.Dial(network, address)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	conn.UDPSize = dns.MaxMsgSize
	must(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

// question asks for a name under example.com.
func question(host string, qtype uint16) *dns.Msg {
	return new(dns.Msg).SetQuestion(strings.TrimPrefix(host+".example.com.", "@."), qtype)
}

func pack(t testing.TB, m *dns.Msg) []byte {
	t.Helper()
	packet, err := m.Pack()
	must(t, err)
	return packet
}

// send returns the reply to a packet, both read and as it came.
func send(t *testing.T, conn *dns.Conn, packet []byte) (*dns.Msg, []byte) {
	t.Helper()
	_, err := conn.Write(packet)
	must(t, err)
	wire, err := conn.ReadMsgHeader(nil)
	must(t, err)
	reply := new(dns.Msg)
	must(t, reply.Unpack(wire))
	if !reply.Response || reply.Id != uint16At(packet, 0) {
		t.Fatalf("this is not the reply to query %d:\n%v", uint16At(packet, 0), reply)
	}
	return reply, wire
}

func ask(t *testing.T, conn *dns.Conn, m *dns.Msg) *dns.Msg {
	t.Helper()
	reply, _ := send(t, conn, pack(t, m))
	return reply
}

// summary puts a reply on a line: its code, flags and three sections.
func summary(m *dns.Msg) string {
	_, flags, _ := strings.Cut(m.MsgHdr.String(), "flags: ")
	rcode := dns.RcodeToString[m.Rcode]
	if m.Rcode == dns.RcodeBadVers {
		rcode = "BADVERS" // the library has the number's other name
	}
	parts := []string{rcode + " " + strings.TrimSuffix(flags, ";")}
	for _, section := range [][]dns.RR{m.Answer, m.Ns, m.Extra} {
		var records []string
		for _, rr := range section {
			text := strings.Join(strings.Fields(rr.String()), " ")
			if opt, ok := rr.(*dns.OPT); ok {
				text = fmt.Sprintf("OPT v%d %d do=%t options=%d", opt.Version(), opt.UDPSize(), opt.Do(), len(opt.Option))
			}
			records = append(records, strings.NewReplacer(".example.com.", "", " IN ", " ").Replace(text))
		}
		parts = append(parts, strings.Join(records, ", "))
	}
	return strings.TrimRight(strings.Join(parts, " | "), " |")
}

// whoIs gives a zone in which "who" has the text.
func whoIs(t *testing.T, text string) Source { return serving(t, "who TXT "+text) }

// wantWho checks, over UDP and TCP, which source of whoIs answers at address.
func wantWho(t *testing.T, address, want string) {
	t.Helper()
	for _, network := range networks {
		got := summary(ask(t, dial(t, network, address), question("who", dns.TypeTXT)))
		if !strings.HasSuffix(got, `TXT "`+want+`"`) {
			t.Errorf("%s/%s answers %s, want %q", network, address, got, want)
		}
	}
}
