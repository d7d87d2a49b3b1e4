package dnsserver

import (
	"context"
	"iter"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/internal/transfer"
	"github.com/caddynamedrop/caddy-namedrop/internal/tsig"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	// maxTransfers bounds those under way on a socket, as each keeps a version
	// of its zone in memory. More wait for tcpTimeout, and then get SERVFAIL.
	maxTransfers = 16
	// transferMessageSize is as far as compression pointers reach.
	transferMessageSize = 1 << 14
)

// A stream is a transfer that has been allowed, for the TCP loop to send.
type stream struct {
	records  iter.Seq[zone.Record]
	exchange *tsig.Exchange // nil if the request was not signed
}

func (q *query) isTransfer() bool {
	return q.qtype == dns.TypeAXFR || q.qtype == dns.TypeIXFR
}

// answerTransfer returns the whole reply, unless it sets r.stream.
func (r *responder) answerTransfer(s *Server, q *query, packet []byte) *zone.Result {
	request := transfer.Request{
		Apex: zone.Name(strings.Clone(string(q.name))), From: r.from.Addr(),
		Incremental: q.qtype == dns.TypeIXFR, SOAOnly: r.transport == overUDP,
	}
	if r.exchange != nil {
		request.Key = r.exchange.Key()
	}
	wellFormed := !request.SOAOnly // there is no AXFR over UDP
	if request.Incremental {
		request.Serial, wellFormed = askersSerial(packet)
	}
	records, rcode := s.primary.Answer(request)
	switch {
	case rcode != dns.RcodeSuccess:
		return r.only(rcode)
	case !wellFormed:
		return r.only(dns.RcodeFormatError)
	case r.transport == overTCP:
		r.stream = &stream{records, r.exchange}
		return r.only(dns.RcodeSuccess)
	}
	return transferResult(slices.Collect(records))
}

// askersSerial reads the SOA that an IXFR request carries.
func askersSerial(packet []byte) (serial uint32, ok bool) {
	var request dns.Msg
	if request.Unpack(packet) == nil && len(request.Ns) == 1 {
		if soa, ok := request.Ns[0].(*dns.SOA); ok {
			return soa.Serial, true
		}
	}
	return 0, false
}

func transferResult(records []zone.Record) *zone.Result {
	result := &zone.Result{Authoritative: true, Answer: make([]zone.Set, len(records))}
	for i, r := range records {
		result.Answer[i] = zone.Set{Name: r.Name, TTL: r.TTL, Records: records[i : i+1]}
	}
	return result
}

// transfer sends r's stream, and reports whether all of it was taken.
func (l *tcpLoop) transfer(s *Server, r *responder, send func(message []byte) bool) (ok bool) {
	defer func() {
		if cause := recover(); cause != nil {
			s.log.Error("transferring a zone", zap.Any("panic", cause), zap.Stack("stack"))
		}
	}()
	q, st := &r.query, r.stream
	r.stream = nil
	sendSigned := func(message []byte) bool {
		if st.exchange != nil {
			message = st.exchange.Sign(message)
		}
		return send(message)
	}
	select {
	case l.transfers <- struct{}{}:
		defer func() { <-l.transfers }()
	case <-time.After(tcpTimeout):
		return sendSigned(r.reply.empty(q, dns.RcodeServerFailure))
	}
	for batch := range batches(st.records) {
		if !sendSigned(r.reply.build(q, transferResult(batch), dns.MaxMsgSize)) {
			s.log.Warn("a zone transfer broke off", zap.String("zone", q.name.String()), zap.Stringer("secondary", r.from))
			return false
		}
	}
	return true
}

// batches yields a message's records at a time, each good until the next.
func batches(records iter.Seq[zone.Record]) iter.Seq[[]zone.Record] {
	return func(yield func([]zone.Record) bool) {
		var batch []zone.Record
		total := 0
		for r := range records {
			size := len(r.Name) + recordTailSize + len(r.Data)
			if total += size; total > transferMessageSize && len(batch) > 0 {
				if !yield(batch) {
					return
				}
				batch, total = batch[:0], size
			}
			batch = append(batch, r)
		}
		yield(batch)
	}
}

// Notify tells the secondaries of each new serial until ctx ends. It begins once
// s has taken over its sockets, or they would ask a Server with the old config.
func (s *Server) Notify(ctx context.Context) {
	for ticks := time.Tick(5 * time.Millisecond); ; {
		if addresses, ok := s.answersOn(); ok {
			s.primary.Notify(ctx, addresses, s.log)
			return
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

// answersOn returns the addresses of s's sockets, or false while an older Server has one.
func (s *Server) answersOn() (addresses []netip.Addr, ok bool) {
	poolMu.Lock()
	defer poolMu.Unlock()
	for _, sock := range s.sockets {
		if sock.current.Load() != s {
			return nil, false
		}
		addr, err := netip.ParseAddr(sock.endpoint.Host)
		if err != nil {
			addr = netip.IPv6Unspecified()
		}
		addresses = append(addresses, addr.Unmap())
	}
	return addresses, true
}
