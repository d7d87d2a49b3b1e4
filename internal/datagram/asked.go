//go:build !windows

package datagram

import (
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// reportAsked has the system say to which address each request was sent: askers
// drop a reply from any other. A socket may lack either family.
func reportAsked(udp *net.UDPConn) {
	_ = ipv4.NewPacketConn(udp).SetControlMessage(ipv4.FlagDst|ipv4.FlagInterface, true)
	_ = ipv6.NewPacketConn(udp).SetControlMessage(ipv6.FlagDst, true)
}

// parseAsked returns the address in a request's control messages, if any.
func parseAsked(control []byte) (asked netip.Addr) {
	var v4 ipv4.ControlMessage
	var v6 ipv6.ControlMessage
	if v6.Parse(control) == nil && v6.Dst != nil {
		asked, _ = netip.AddrFromSlice(v6.Dst)
	} else if v4.Parse(control) == nil {
		asked, _ = netip.AddrFromSlice(v4.Dst)
	}
	return asked.Unmap()
}

// sendFrom returns the control message that sets a reply's source.
func sendFrom(source netip.Addr) []byte {
	if source.Is4() {
		return (&ipv4.ControlMessage{Src: source.AsSlice()}).Marshal()
	}
	return (&ipv6.ControlMessage{Src: source.AsSlice()}).Marshal()
}
