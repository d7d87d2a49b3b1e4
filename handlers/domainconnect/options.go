package domainconnect

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
)

const defaultBasePath = "/domain-connect"

// options are a Handler's fields, checked.
type options struct {
	base        string
	identity    pages.Identity
	displayName string

	// These are set by expand, with their placeholders filled in.
	folder   string
	clients  []Client
	redirect []netip.Addr
}

// options checks what does not depend on the environment, which may be another
// where a Caddyfile is adapted.
func (h *Handler) options() (opts options, err error) {
	if opts.base, err = pages.ParseBasePath(cmp.Or(h.BasePath, defaultBasePath)); err != nil {
		return opts, err
	}
	if opts.identity, err = pages.ParseIdentity(h.Identity); err != nil {
		return opts, err
	}
	opts.displayName = strings.TrimSpace(h.DisplayName)
	for _, text := range h.Redirect {
		if _, err := parseRedirectAddress(text); err != nil && !strings.Contains(text, "{") {
			return opts, err
		}
	}
	return opts, nil
}

func (h *Handler) expand(opts *options) (err error) {
	if h.Templates == "" {
		return errors.New("namedrop_domain_connect needs a folder of templates; add: templates <dir>")
	}
	if opts.folder, err = fill("templates", h.Templates); err != nil {
		return err
	}
	for _, text := range h.Redirect {
		if text, err = fill("redirect", text); err != nil {
			return err
		}
		addr, err := parseRedirectAddress(text)
		if err != nil {
			return err
		}
		if !slices.Contains(opts.redirect, addr) {
			opts.redirect = append(opts.redirect, addr)
		}
	}
	opts.clients, err = expandClients(h.Clients)
	return err
}

func expandClients(clients []Client) (filled []Client, err error) {
	for _, c := range clients {
		if c.ID, err = fill("a client's id", c.ID); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(filled, func(other Client) bool { return other.ID == c.ID }) {
			return nil, fmt.Errorf("client %s is listed twice", c.ID)
		}
		if c.Secret, err = fill("the secret of client "+c.ID, c.Secret); err != nil {
			return nil, err
		}
		if len(c.RedirectURIs) == 0 {
			return nil, fmt.Errorf("client %s needs a redirect URI", c.ID)
		}
		c.RedirectURIs = slices.Clone(c.RedirectURIs)
		for i, uri := range c.RedirectURIs {
			if c.RedirectURIs[i], err = fill("a redirect URI of client "+c.ID, uri); err != nil {
				return nil, err
			}
			if _, err := parseRedirectURI(c.RedirectURIs[i]); err != nil {
				return nil, fmt.Errorf("client %s: %w", c.ID, err)
			}
		}
		filled = append(filled, c)
	}
	return filled, nil
}

// fill replaces global placeholders. Its error leaves out the text, which may be a secret.
func fill(what, text string) (string, error) {
	filled, err := caddy.NewReplacer().ReplaceOrErr(text, true, false)
	if filled = strings.TrimSpace(filled); err != nil || filled == "" {
		return "", fmt.Errorf("%s is empty, or has a placeholder that is", what)
	}
	return filled, nil
}

func parseRedirectAddress(text string) (netip.Addr, error) {
	addr, err := netip.ParseAddr(text)
	if addr = addr.Unmap(); err != nil || addr.Zone() != "" || addr.IsUnspecified() || addr.IsMulticast() {
		return addr, fmt.Errorf("redirect %q is not an address of this server; write one such as 192.0.2.53", text)
	}
	return addr, nil
}
