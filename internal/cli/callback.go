package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/client"
)

const (
	callbackPath = "/callback"
	// pasteOrigin has a port at which the owner's machine is unlikely to listen.
	pasteOrigin = "http://127.0.0.1:48053"
)

// A callback is an address that the browser was sent to.
type callback struct {
	url string
	// verdict gets the outcome, and has room for it.
	verdict chan error
}

func (c *connect) askConsent(ctx context.Context) (*client.Credential, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	listener, origin, err := c.openCallback(ctx)
	if err != nil {
		return nil, err
	}
	callbacks := make(chan callback)
	if listener != nil {
		stop := serveCallbacks(ctx, listener, callbacks)
		defer func() { cancel(); stop() }()
	}
	consent, err := c.server.NewConsent(origin+callbackPath, c.scopes...)
	if err != nil {
		return nil, err
	}
	c.showLink(consent.URL, origin)
	go func() {
		c.readCallbacks(ctx, callbacks)
		if listener == nil {
			close(callbacks)
		}
	}()
	return awaitConsent(ctx, consent, callbacks)
}

// openCallback returns the origin that the browser returns to, and its listener if it has one.
func (c *connect) openCallback(ctx context.Context) (net.Listener, string, error) {
	if c.paste {
		return nil, pasteOrigin, nil
	}
	host, port := splitListen(c.listen)
	if c.bootstrap {
		return c.openHTTPS(ctx, host, port)
	}
	host = cmp.Or(host, "127.0.0.1")
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, "", advise(err, "that --listen is a free address of this machine, or use --paste")
	}
	if net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	_, port = splitListen(listener.Addr().String())
	return listener, "http://" + net.JoinHostPort(host, port), nil
}

// splitListen reads a host, a port or both. A port that is not given is "0".
func splitListen(address string) (host, port string) {
	address = strings.TrimSpace(address)
	if strings.Trim(address, "0123456789") == "" {
		return "", cmp.Or(address, "0")
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return strings.Trim(address, "[]"), "0"
	}
	return host, cmp.Or(port, "0")
}

func (c *connect) showLink(link, origin string) {
	c.say("Open this link and approve:\n\n%s\n\n%s", link, qrCode(link))
	if !c.paste {
		c.say("Waiting for the browser at %s", origin)
	}
	c.say("If the browser ends at a page that does not load, paste that page's address here:")
}

func awaitConsent(ctx context.Context, consent *client.Consent, callbacks <-chan callback) (*client.Credential, error) {
	for {
		select {
		case <-ctx.Done():
			return nil, errors.New("interrupted before consent was given; nothing is saved")
		case next, ok := <-callbacks:
			if !ok {
				return nil, advise(errors.New("the input ended before the address was pasted"), "that the command's input is a terminal")
			}
			credential, err := consent.Finish(ctx, next.url)
			next.verdict <- err
			if err == nil {
				return credential, nil
			} else if !errors.Is(err, client.ErrWrongCallback) {
				return nil, advise(err, "with the domain's owner, and connect again: an approval is good once, for 10 minutes")
			}
		}
	}
}

// offer hands an address to awaitConsent, and returns the outcome.
func offer(ctx context.Context, callbacks chan<- callback, url string) error {
	next := callback{url, make(chan error, 1)}
	select {
	case callbacks <- next:
		return <-next.verdict
	case <-ctx.Done():
		return errors.New("the command no longer waits for an answer")
	}
}

func (c *connect) readCallbacks(ctx context.Context, callbacks chan<- callback) {
	for lines := bufio.NewScanner(c.in); lines.Scan(); {
		line := strings.Trim(lines.Text(), " \t\r\ufeff\"'<>")
		if line == "" {
			continue
		}
		if _, query, ok := strings.Cut(line, "?"); ok {
			line = "?" + query // some browsers copy an address without its scheme
		}
		err := offer(ctx, callbacks, line)
		if !errors.Is(err, client.ErrWrongCallback) {
			return
		}
		c.say("  %v; paste all of the one with %s?code=", err, callbackPath)
	}
}

func serveCallbacks(ctx context.Context, listener net.Listener, callbacks chan<- callback) (stop func()) {
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+callbackPath, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		if err := offer(ctx, callbacks, r.URL.RequestURI()); err != nil {
			http.Error(w, "Not connected: "+err.Error(), http.StatusBadRequest)
			return
		}
		fmt.Fprintln(w, "Approved. You can close this page and return to the terminal.")
	})
	// The failed handshakes of passing scanners are of no use to the user.
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second, ErrorLog: log.New(io.Discard, "", 0)}
	go server.Serve(listener) //nolint:errcheck // it always fails, at the latest when stopped
	return func() {
		// The page must get out, but a browser's spare connection must not hold us up.
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			_ = server.Close()
		}
	}
}
