package datagram

import (
	"encoding/binary"
	"net"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/windows"
)

// A control message is a WSACMSGHDR, which is a length of a pointer's size, a
// level and a type; then an address and the index of an interface.
const (
	wordSize          = int(unsafe.Sizeof(uintptr(0)))
	controlHeaderSize = wordSize + 8
	indexSize         = 4
)

// reportAsked has the system say to which address each request was sent: askers
// drop a reply from any other. A socket may lack either family.
func reportAsked(udp *net.UDPConn) {
	if raw, err := udp.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = windows.SetsockoptInt(windows.Handle(fd), windows.IPPROTO_IP, windows.IP_PKTINFO, 1)
			_ = windows.SetsockoptInt(windows.Handle(fd), windows.IPPROTO_IPV6, windows.IPV6_PKTINFO, 1)
		})
	}
}

// parseAsked returns the address in a request's first control message, if any.
// No other kind than PKTINFO is asked for.
func parseAsked(control []byte) (asked netip.Addr) {
	if len(control) < controlHeaderSize {
		return asked
	}
	if size := int(binary.NativeEndian.Uint32(control)); controlHeaderSize+indexSize <= size && size <= len(control) {
		asked, _ = netip.AddrFromSlice(control[controlHeaderSize : size-indexSize])
	}
	return asked.Unmap()
}

// sendFrom returns the control message that sets a reply's source.
func sendFrom(source netip.Addr) []byte {
	level, kind := uint32(windows.IPPROTO_IPV6), uint32(windows.IPV6_PKTINFO)
	if source.Is4() {
		level, kind = windows.IPPROTO_IP, windows.IP_PKTINFO
	}
	size := controlHeaderSize + source.BitLen()/8 + indexSize
	control := make([]byte, (size+wordSize-1)/wordSize*wordSize)
	binary.NativeEndian.PutUint32(control, uint32(size))
	binary.NativeEndian.PutUint32(control[wordSize:], level)
	binary.NativeEndian.PutUint32(control[wordSize+4:], kind)
	copy(control[controlHeaderSize:], source.AsSlice())
	return control
}
