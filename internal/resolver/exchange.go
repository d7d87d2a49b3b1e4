package resolver

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"

	"github.com/miekg/dns"
)

const (
	// udpSize fits the least IPv6 MTU, so no reply is fragmented.
	udpSize = 1232
	// resendAfter is when a datagram counts as lost.
	resendAfter = time.Second
)

// Exchange sends a query with one question to one server, and returns the reply
// whatever its code. It uses UDP, and then TCP if the reply is truncated.
func Exchange(ctx context.Context, server string, query *dns.Msg) (*dns.Msg, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	reply, err := exchangeOver(ctx, "udp", server, query)
	if err == nil && reply.Truncated {
		if reply, err = exchangeOver(ctx, "tcp", server, query); err == nil && reply.Truncated {
			return nil, errors.New("its reply is truncated over TCP too")
		}
	}
	if err != nil && ctx.Err() != nil {
		return nil, fmt.Errorf("no reply: %w", ctx.Err())
	}
	return reply, err
}

// exchangeOver takes a new socket, so that a forger has to guess the port too.
func exchangeOver(ctx context.Context, network, server string, query *dns.Msg) (*dns.Msg, error) {
	socket, err := new(net.Dialer).DialContext(ctx, network, server)
	if err != nil {
		return nil, err
	}
	defer socket.Close()
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
	conn := &dns.Conn{Conn: socket, UDPSize: dns.DefaultMsgSize}
	for {
		if err := conn.WriteMsg(query); err != nil {
			return nil, err
		}
		if network == "udp" {
			if err := conn.SetReadDeadline(time.Now().Add(resendAfter)); err != nil {
				return nil, err
			}
		}
		if reply, err := readReply(conn, query); !errors.Is(err, os.ErrDeadlineExceeded) {
			return reply, err
		}
	}
}

// readReply passes over whatever is not the reply to query (RFC 5452 section 9.1).
func readReply(conn *dns.Conn, query *dns.Msg) (*dns.Msg, error) {
	for {
		wire, err := conn.ReadMsgHeader(nil)
		if errors.Is(err, dns.ErrShortRead) {
			continue
		}
		if err != nil {
			return nil, err
		}
		// A truncated reply may end in the middle of a record.
		reply := new(dns.Msg)
		if err := reply.Unpack(wire); (err == nil || reply.Truncated) && matches(reply, query) {
			return reply, nil
		}
	}
}

func matches(reply, query *dns.Msg) bool {
	if !reply.Response || reply.Id != query.Id || reply.Opcode != query.Opcode {
		return false
	}
	if len(reply.Question) == 0 {
		// Some servers leave the question out when they turn it down.
		return reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError
	}
	got, want := reply.Question[0], query.Question[0]
	return len(reply.Question) == 1 && got.Qtype == want.Qtype && got.Qclass == want.Qclass && SameName(got.Name, want.Name)
}

// SameName reports whether two full names are equal, whatever their letter case
// and however their bytes are escaped.
func SameName(a, b string) bool { return strings.EqualFold(respell(a), respell(b)) }

// respell writes a name as miekg/dns does when it reads one from a message.
func respell(fqdn string) string {
	var wire [256]byte
	if _, err := dns.PackDomainName(fqdn, wire[:], 0, nil, false); err == nil {
		if name, _, err := dns.UnpackDomainName(wire[:], 0); err == nil {
			return name
		}
	}
	return fqdn
}

// ExchangeOver is like Exchange, but keeps to one network, "udp" or "tcp".
func ExchangeOver(ctx context.Context, network, server string, query *dns.Msg) (*dns.Msg, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	reply, err := exchangeOver(ctx, network, server, query)
	if err != nil && ctx.Err() != nil {
		return nil, fmt.Errorf("no reply: %w", ctx.Err())
	}
	return reply, err
}
