package transfer

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/tsig"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	// notifyPause gathers a burst of changes into one NOTIFY.
	notifyPause = 50 * time.Millisecond
	// notifyTimeout is the wait for a reply. The wait before the next try
	// doubles from firstRetry to lastRetry, and a new serial cuts it short.
	notifyTimeout         = time.Second
	firstRetry, lastRetry = 250 * time.Millisecond, time.Minute
)

// Notify tells each secondary of the present serial and of every later one,
// until ctx ends. listening holds the addresses on which the zones are served.
func (p Primary) Notify(ctx context.Context, listening []netip.Addr, log *zap.Logger) {
	var running sync.WaitGroup
	for apex, policy := range p.Policies {
		for _, to := range policy.Notify {
			n := notifier{p.Source, apex, to, policy.Key, listening, log.With(zap.Stringer("zone", apex), zap.Stringer("secondary", to))}
			running.Go(func() { n.run(ctx) })
		}
	}
	running.Wait()
}

// A notifier keeps one secondary informed of one zone.
type notifier struct {
	source    Source
	apex      zone.Name
	to        netip.AddrPort
	key       *tsig.Key
	listening []netip.Addr
	log       *zap.Logger
}

func (n notifier) run(ctx context.Context) {
	var tried uint32
	var retry <-chan time.Time
	for wait := firstRetry; ctx.Err() == nil; {
		changed := n.source.Changed()
		if edition, ready := n.source.Edition(n.apex); ready && edition.Serial() != tried {
			tried = edition.Serial()
			if err := n.send(ctx, edition.SOA(tried)); err == nil {
				retry, wait = nil, firstRetry
			} else {
				if wait == firstRetry && ctx.Err() == nil {
					n.log.Warn("NOTIFY failed, and will be repeated until it is accepted", zap.Error(err))
				}
				retry, wait = time.After(wait), min(2*wait, lastRetry)
			}
			time.Sleep(notifyPause)
		}
		select {
		case <-changed:
		case <-retry:
			tried = 0
		case <-ctx.Done():
		}
	}
}

func (n notifier) send(ctx context.Context, soa zone.Record) error {
	request := new(dns.Msg).SetNotify(n.apex.FQDN())
	request.Answer, request.Compress = []dns.RR{soa.RR()}, true
	packet, err := request.Pack()
	if err != nil {
		return err
	}
	var signed *tsig.Exchange
	if n.key != nil {
		signed = tsig.Begin(n.key)
		packet = signed.Sign(packet)
	}
	if packet, err = n.exchange(ctx, packet); err != nil {
		return err
	}
	var reply dns.Msg
	switch err := reply.Unpack(packet); {
	case err != nil || !reply.Response || reply.Id != request.Id:
		return fmt.Errorf("%s sent something other than the reply", n.to)
	case reply.Rcode != dns.RcodeSuccess:
		return fmt.Errorf("%s answered %s; check its key, and that it takes NOTIFY from this server", n.to, dns.RcodeToString[reply.Rcode])
	case signed != nil:
		return signed.CheckReply(packet)
	}
	return nil
}

func (n notifier) exchange(ctx context.Context, request []byte) (reply []byte, err error) {
	conn, err := n.dial()
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(ctx, notifyTimeout)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })
	if _, err := conn.Write(request); err != nil {
		return nil, err
	}
	reply = make([]byte, dns.DefaultMsgSize)
	size, err := conn.Read(reply)
	return reply[:size], err
}

// dial prefers an address that we listen on to the system's choice: a secondary
// takes NOTIFY only from where it knows its primary.
func (n notifier) dial() (*net.UDPConn, error) {
	to := net.UDPAddrFromAddrPort(n.to)
	conn, err := net.DialUDP("udp", nil, to)
	if err != nil {
		return nil, err
	}
	chosen := conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
	if slices.ContainsFunc(n.listening, func(addr netip.Addr) bool { return addr == chosen || addr.IsUnspecified() }) {
		return conn, nil
	}
	for _, addr := range n.listening {
		if addr.Is4() != chosen.Is4() || addr.IsLoopback() && !chosen.IsLoopback() {
			continue
		}
		if bound, err := net.DialUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, 0)), to); err == nil {
			_ = conn.Close()
			return bound, nil
		}
	}
	return conn, nil
}
