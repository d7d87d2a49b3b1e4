//go:build !linux

package datagram

var open opener = openPortable
