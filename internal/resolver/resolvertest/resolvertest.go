// Package resolvertest runs mock resolvers on loopback.
//
// It imports no other package of this module.
package resolvertest

import (
	"net"
	"testing"

	"github.com/miekg/dns"
)

// Start serves UDP and TCP until the test ends, and returns the address.
func Start(t testing.TB, handler dns.HandlerFunc) string {
	t.Helper()
	for range 100 {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		conn, err := net.ListenPacket("udp", listener.Addr().String())
		if err != nil {
			_ = listener.Close()
			continue
		}
		for _, server := range []*dns.Server{{Listener: listener}, {PacketConn: conn}} {
			started := make(chan struct{})
			server.Handler, server.NotifyStartedFunc = handler, func() { close(started) }
			go func() { _ = server.ActivateAndServe() }()
			<-started
			t.Cleanup(func() { _ = server.Shutdown() })
		}
		return listener.Addr().String()
	}
	t.Fatal("no port is free")
	return ""
}

// Reply returns a resolver's reply to query. The records are lines of a zone
// file; SOA and NS records go in the authority section.
func Reply(t testing.TB, query *dns.Msg, rcode int, records ...string) *dns.Msg {
	t.Helper()
	reply := new(dns.Msg).SetRcode(query, rcode)
	reply.RecursionAvailable = true
	for _, text := range records {
		switch rr, err := dns.NewRR(text); {
		case err != nil:
			t.Errorf("%q: %v", text, err)
		case rr.Header().Rrtype == dns.TypeSOA || rr.Header().Rrtype == dns.TypeNS:
			reply.Ns = append(reply.Ns, rr)
		default:
			reply.Answer = append(reply.Answer, rr)
		}
	}
	return reply
}
