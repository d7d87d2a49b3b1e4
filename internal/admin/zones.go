package admin

import (
	"net/http"
	"net/netip"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// Zone is an element of the reply of GET /namedrop/zones.
type Zone struct {
	Zone   zone.Name `json:"zone"`
	Signed bool      `json:"signed"`
	// AtProvider marks a zone at an outside DNS provider. It has no Serial or Nameservers.
	AtProvider  bool         `json:"at_provider"`
	Serial      uint32       `json:"serial,omitempty"`
	Nameservers []Nameserver `json:"nameservers,omitempty"`
}

// Nameserver has addresses if it lies in a zone that is served here.
type Nameserver struct {
	Name      zone.Name    `json:"name"`
	Addresses []netip.Addr `json:"addresses,omitempty"`
}

func listZones(c call) error {
	view, err := c.LatestView(c.r.Context())
	if err != nil {
		return err
	}
	zones, reply := view.Zones(), []Zone{}
	view.Catalog = view.Served()
	for _, z := range zones {
		shown := Zone{Zone: z.Apex, Signed: z.Signed, AtProvider: z.Hosted}
		if !z.Hosted {
			if soa, ok := z.SOA(view.Stored.Serial(z.Apex)).RR().(*dns.SOA); ok {
				shown.Serial = soa.Serial
			}
			for _, ns := range zone.SetOf(view.At(z, z.Apex), zone.TypeNS) {
				shown.Nameservers = append(shown.Nameservers, showNameserver(view, ns.Target()))
			}
		}
		reply = append(reply, shown)
	}
	web.WriteJSON(c.w, http.StatusOK, reply)
	return nil
}

func showNameserver(view zone.View, name zone.Name) Nameserver {
	server := Nameserver{Name: name}
	if z := view.Find(name); z != nil {
		for _, r := range view.At(z, name) {
			if r.Type == zone.TypeA || r.Type == zone.TypeAAAA {
				server.Addresses = append(server.Addresses, r.Address())
			}
		}
	}
	return server
}
