// Package resolver is a stub client: it puts a question to recursive resolvers,
// and returns the first reply that settles it. It caches nothing, and uses
// neither search domains nor the hosts file.
//
// It imports no other package of this module.
package resolver

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
)

const (
	// timeout ends a query before the 5 seconds that our own askers tend to wait.
	timeout = 4 * time.Second
	// headStart is how long a resolver has before the next is asked as well.
	headStart = 400 * time.Millisecond

	resolvConf = "/etc/resolv.conf"
)

// A Client asks a list of resolvers. It is safe for concurrent use.
type Client struct{ servers []string }

// New returns a Client for servers, each a host and port, in order of
// preference. Without any, it asks the system's.
func New(servers ...string) *Client { return &Client{servers: slices.Clone(servers)} }

// String names the resolvers. Clients that ask the same ones have the same name.
func (c *Client) String() string {
	if len(c.servers) == 0 {
		return resolvConf
	}
	return strings.Join(c.servers, " ")
}

// Query asks for the records of one type at a name. The reply's code is NOERROR
// or NXDOMAIN; if no resolver gives such a reply, the error says what each did.
func (c *Client) Query(ctx context.Context, name string, qtype uint16) (reply *dns.Msg, err error) {
	servers := c.servers
	if len(servers) == 0 {
		// The file changes with the network, so it is read each time.
		servers, err = systemServers(resolvConf)
	}
	if err == nil {
		reply, err = race(ctx, servers, dns.Fqdn(name), qtype)
	}
	if err != nil {
		return nil, fmt.Errorf("resolving %s %s: %w", name, dns.Type(qtype), err)
	}
	return reply, nil
}

func systemServers(path string) (servers []string, err error) {
	config, err := dns.ClientConfigFromFile(path)
	if err != nil {
		return nil, fmt.Errorf("finding the system's resolvers: %w; set the resolvers option", err)
	}
	if len(config.Servers) == 0 {
		return nil, fmt.Errorf("%s names no resolver; set the resolvers option", path)
	}
	for _, host := range config.Servers {
		servers = append(servers, net.JoinHostPort(host, config.Port))
	}
	return servers, nil
}

// race asks each server once the one before has failed or had its head start.
// A slow one is still listened to, as the name may be slow for all of them.
func race(ctx context.Context, servers []string, fqdn string, qtype uint16) (*dns.Msg, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	type outcome struct {
		reply *dns.Msg
		err   error
	}
	outcomes := make(chan outcome, len(servers))
	var failures []error
	for asked := 0; len(failures) < len(servers); {
		var next <-chan time.Time
		if asked < len(servers) {
			server := servers[asked]
			asked, next = asked+1, time.After(headStart)
			go func() {
				reply, err := ask(ctx, server, fqdn, qtype)
				if err != nil {
					err = fmt.Errorf("%s: %w", server, err)
				}
				outcomes <- outcome{reply, err}
			}()
		}
		select {
		case <-next:
		case o := <-outcomes:
			if o.err == nil {
				return o.reply, nil
			}
			failures = append(failures, o.err)
		}
	}
	return nil, errors.Join(failures...)
}

// ask returns one resolver's reply, if it says what the name has.
func ask(ctx context.Context, server, fqdn string, qtype uint16) (*dns.Msg, error) {
	query := new(dns.Msg).SetQuestion(fqdn, qtype).SetEdns0(udpSize, false)
	reply, err := Exchange(ctx, server, query)
	if err == nil && reply.Rcode == dns.RcodeFormatError && reply.IsEdns0() == nil {
		// It does not know EDNS (RFC 6891 section 7).
		reply, err = Exchange(ctx, server, new(dns.Msg).SetQuestion(fqdn, qtype))
	}
	switch {
	case err != nil:
		return nil, err
	case reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError:
		return nil, fmt.Errorf("it answered %s", dns.RcodeToString[reply.Rcode])
	case isReferral(reply):
		return nil, errors.New("it answered with a referral, so it is not a recursive resolver")
	}
	return reply, nil
}

// isReferral tells a referral from an empty answer (RFC 2308 section 2.2).
func isReferral(reply *dns.Msg) bool {
	has := func(t uint16) bool {
		return slices.ContainsFunc(reply.Ns, func(rr dns.RR) bool { return rr.Header().Rrtype == t })
	}
	return reply.Rcode == dns.RcodeSuccess && len(reply.Answer) == 0 && has(dns.TypeNS) && !has(dns.TypeSOA)
}
