package transfer

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/state"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

type unchanging struct{ edition state.Edition }

func (u unchanging) Edition(zone.Name) (state.Edition, bool) { return u.edition, true }
func (unchanging) Changed() <-chan struct{}                  { return nil }

func TestNotifyComesFromTheListeningAddressAndIsRepeated(t *testing.T) {
	const apex = zone.Name("\x04test\x00")
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	listening := netip.MustParseAddr("127.0.0.2")
	probe, err := net.ListenPacket("udp", "127.0.0.2:0")
	if err != nil {
		t.Skip("this system has only one loopback address")
	}
	defer probe.Close()
	secondary, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(err)
	defer secondary.Close()
	check(secondary.SetDeadline(time.Now().Add(time.Minute)))
	catalog, err := zone.NewCatalog(zone.Layout{Zones: []zone.Spec{{Apex: apex}}, Nameservers: []zone.Nameserver{{Name: apex}}})
	check(err)
	s := state.Empty().Replay(&state.Change{Zones: []state.ZoneChange{{Apex: apex, Config: &state.ZoneConfig{Serial: 7}}}})
	primary := Primary{
		Policies: Policies{apex: {Notify: []netip.AddrPort{secondary.LocalAddr().(*net.UDPAddr).AddrPort()}}},
		Source:   unchanging{s.Edition(catalog.Zone(apex))},
	}
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	running.Go(func() { primary.Notify(ctx, []netip.Addr{listening}, zap.NewNop()) })

	for range 2 {
		packet := make([]byte, dns.MinMsgSize)
		size, from, err := secondary.ReadFromUDPAddrPort(packet)
		check(err)
		var request dns.Msg
		check(request.Unpack(packet[:size]))
		if from.Addr() != listening || request.Opcode != dns.OpcodeNotify || request.Answer[0].(*dns.SOA).Serial != 7 {
			t.Fatalf("got from %s: %v", from, &request)
		}
		refusal, err := new(dns.Msg).SetRcode(&request, dns.RcodeRefused).Pack()
		check(err)
		_, err = secondary.WriteToUDPAddrPort(refusal, from)
		check(err)
	}
}
