package template

import "github.com/caddynamedrop/caddy-namedrop/internal/zone"

// Template is a service's template. It is never modified once loaded.
type Template struct {
	ProviderID, ProviderName string
	ServiceID, ServiceName   string
	Version                  int
	// LaunchURL, if any, is the http or https page at which the service starts the flow.
	LaunchURL string

	// SyncBlock forbids the synchronous flow.
	SyncBlock bool
	// SyncPubKeyDomain, if any, holds the keys of the signature that the
	// synchronous flow then requires.
	SyncPubKeyDomain zone.Name
	// SyncRedirectDomains are where an unsigned request may send the browser back to.
	SyncRedirectDomains []zone.Name

	HostRequired, WarnPhishing, MultiInstance bool
	// A request may add to the names that are shared.
	SharedProviderName, SharedServiceName bool

	// Variables are those that a request gives, without the built-in ones.
	Variables []string
	Groups    []string
	// NeedsRedirects is set if there is a REDIR301 or a REDIR302 in any group.
	NeedsRedirects bool

	entries []entry
}
