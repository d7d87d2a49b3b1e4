package epp

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func parseName(e *element) (zone.Name, error) {
	name, err := zone.ParseName(e.text())
	if err != nil {
		return "", fail(valueSyntaxError, "%v", err)
	}
	return name, nil
}

func parseEach[T any](elements []*element, parse func(*element) (T, error)) (values []T, err error) {
	values = make([]T, len(elements))
	for i, e := range elements {
		if values[i], err = parse(e); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// parseServers reads the name servers of an add or a rem, in either of EPP's forms.
func parseServers(part *element) ([]zone.Nameserver, error) {
	ns := part.child("ns")
	if err := cmp.Or(part.allow("ns", "contact*", "status*"), ns.allow("hostObj*", "hostAttr*")); err != nil || ns == nil {
		return nil, err
	}
	return parseEach(ns.children, parseServer)
}

func parseServer(host *element) (server zone.Nameserver, err error) {
	if host.Name.Local == "hostObj" {
		server.Name, err = parseName(host)
		return server, err
	}
	if err := cmp.Or(host.allow("hostName", "hostAddr*"), host.need("hostName")); err != nil {
		return server, err
	}
	if server.Name, err = parseName(host.child("hostName")); err != nil {
		return server, err
	}
	server.Addresses, err = parseEach(host.all("hostAddr"), parseAddress)
	return server, err
}

// parseAddress goes by the text alone, as clients often leave out the attribute ip.
func parseAddress(e *element) (netip.Addr, error) {
	addr, err := netip.ParseAddr(e.text())
	if err != nil {
		return addr, fail(valueSyntaxError, "%q is not an IPv4 or IPv6 address", e.text())
	}
	return addr, nil
}

type serverList struct {
	Names []string   `xml:"domain:hostObj"`
	Hosts []hostAttr `xml:"domain:hostAttr"`
}

type hostAttr struct {
	Name      string     `xml:"domain:hostName"`
	Addresses []hostAddr `xml:"domain:hostAddr"`
}

type hostAddr struct {
	Family  string     `xml:"ip,attr"`
	Address netip.Addr `xml:",chardata"`
}

// listServers uses hostAttr only where there is glue to show. The forms cannot be mixed.
func listServers(servers []zone.Nameserver) *serverList {
	hasGlue := slices.ContainsFunc(servers, func(s zone.Nameserver) bool { return len(s.Addresses) > 0 })
	list := new(serverList)
	for _, server := range servers {
		if hasGlue {
			list.Hosts = append(list.Hosts, withGlue(server))
		} else {
			list.Names = append(list.Names, server.Name.String())
		}
	}
	return list
}

func withGlue(server zone.Nameserver) hostAttr {
	host := hostAttr{Name: server.Name.String()}
	for _, addr := range server.Addresses {
		family := "v6"
		if addr.Is4() {
			family = "v4"
		}
		host.Addresses = append(host.Addresses, hostAddr{family, addr})
	}
	return host
}
