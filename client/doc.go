// Package client is the app's end of the NameDrop protocol: the consent flow,
// which yields a [Credential], and a libdns [Provider] that uses it.
//
// It does not import Caddy, and of this module only internal/zone and internal/libdnsconv.
package client
