package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"strings"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	defaultBasePath = "/namedrop"
	// rootBasePath asks for the site's root, since no path means the default.
	rootBasePath = "/."
)

// Server makes the calls that need no token.
type Server struct {
	// URL is the base of the calls, such as https://dns.example.com/namedrop.
	// The scheme defaults to https and the path to /namedrop; the path "/."
	// is the site's root.
	URL string
	// HTTPClient is optional. Its redirect policy is not used: no redirect is followed.
	HTTPClient *http.Client
}

func parseServerURL(text string) (*url.URL, error) {
	full := strings.TrimSpace(text)
	if !strings.Contains(full, "://") {
		full = "https://" + full
	}
	u, err := url.Parse(full)
	if err == nil && u.User != nil {
		return nil, errors.New("the server URL must not have a user or password")
	}
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" || u.RawQuery != "" || u.Fragment != "" {
		return nil, fmt.Errorf("%q is not a server URL: expected one such as https://dns.example.com", text)
	}
	base := path.Clean("/" + u.Path)
	if base == "/" {
		if base = defaultBasePath; u.Path == rootBasePath {
			base = rootBasePath
		}
	}
	return &url.URL{Scheme: u.Scheme, Host: strings.ToLower(u.Host), Path: base}, nil
}

func (s Server) endpoint(route string) (string, error) {
	u, err := parseServerURL(s.URL)
	if err != nil {
		return "", err
	}
	return strings.TrimSuffix(u.String(), rootBasePath) + route, nil
}

// Discover checks that a NameDrop server answers at s.URL, and returns it with
// the URL in full. Given no path it also tries the site's root, and given a
// loopback host without a scheme also plain HTTP.
func (s Server) Discover(ctx context.Context) (Server, error) {
	u, err := parseServerURL(s.URL)
	if err != nil {
		return Server{}, err
	}
	schemes, paths := []string{u.Scheme}, []string{u.Path}
	if addr, _ := netip.ParseAddr(u.Hostname()); !strings.Contains(s.URL, "://") && (addr.IsLoopback() || u.Hostname() == "localhost") {
		schemes = append(schemes, "http")
	}
	if u.Path == defaultBasePath && !strings.Contains(s.URL, u.Host+defaultBasePath) {
		paths = append(paths, rootBasePath)
	}
	var first error
	for _, u.Scheme = range schemes {
		for _, u.Path = range paths {
			s.URL = u.String()
			if err = s.probe(ctx); err == nil {
				return s, nil
			} else if first == nil {
				first = err
			}
		}
	}
	return Server{}, first
}

func (s Server) probe(ctx context.Context) error {
	body, err := s.send(ctx, request{route: "/.well-known/oauth-authorization-server"})
	if err != nil {
		return err
	}
	var metadata struct{ Issuer string }
	if json.Unmarshal(body, &metadata) != nil || metadata.Issuer == "" {
		return fmt.Errorf("%s answers, but not as a NameDrop server", s.URL)
	}
	return nil
}

// MyIP returns the address from which the server sees the call come.
func (s Server) MyIP(ctx context.Context) (netip.Addr, error) {
	body, err := s.send(ctx, request{route: "/my-ip"})
	if err != nil {
		return netip.Addr{}, err
	}
	addr, err := netip.ParseAddr(strings.TrimSpace(string(body)))
	if err != nil {
		return netip.Addr{}, fmt.Errorf("/my-ip answered %.60q: expected an IP address", body)
	}
	return addr.Unmap(), nil
}

// TempName takes or renews a temporary name that resolves to [Server.MyIP].
func (s Server) TempName(ctx context.Context) (string, error) {
	body, err := s.send(ctx, request{route: "/temp-subdomain", contentType: formType, repeatable: true})
	if err != nil {
		return "", err
	}
	name, err := zone.ParseName(string(body))
	if err != nil || strings.Trim(name.String(), "abcdefghijklmnopqrstuvwxyz0123456789-.") != "" || name == zone.Root {
		return "", fmt.Errorf("/temp-subdomain answered %.60q: expected a host name", body)
	}
	return name.String(), nil
}
