package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"

	"github.com/caddynamedrop/caddy-namedrop/client"
)

const (
	// renewalInterval is well within the shortest lifetime of a temporary name, 5 minutes.
	renewalInterval = 2 * time.Minute
	issuanceTimeout = 5 * time.Minute

	portAdvice = "that no web server holds the port, and that you may bind it: one below 1024 needs root or CAP_NET_BIND_SERVICE"
)

type acmeOptions struct {
	ca, caRoot, email, storage string
	httpPort, httpsPort        uint16
}

// openHTTPS listens at a temporary name, which it keeps alive until ctx ends.
func (c *connect) openHTTPS(ctx context.Context, host, port string) (net.Listener, string, error) {
	if port == "0" {
		port = strconv.Itoa(int(c.acme.httpsPort))
	}
	if err := checkBindable(host, port); err != nil {
		return nil, "", advise(err, portAdvice)
	}
	issuer, err := c.issuerTemplate(host)
	if err != nil {
		return nil, "", err
	}
	name, err := c.holdTempName(ctx, host)
	if err != nil {
		return nil, "", err
	}
	c.say("Getting a certificate from %s", c.acme.ca)
	certificate, err := c.acme.certificate(ctx, issuer, name)
	if err != nil {
		return nil, "", advise(err, fmt.Sprintf("--ca and --ca-root, that %s resolves in public DNS, and that ports 80 and 443 of "+
			"its address reach ports %d and %d here (firewall, port forwarding, carrier-grade NAT). Without --bootstrap, no open port is needed",
			name, c.acme.httpPort, c.acme.httpsPort))
	}
	c.say("  got one for %s", name)
	listener, err := tls.Listen("tcp", net.JoinHostPort(host, port), &tls.Config{Certificates: []tls.Certificate{certificate}})
	if err != nil {
		return nil, "", advise(err, portAdvice)
	}
	return listener, strings.TrimSuffix("https://"+net.JoinHostPort(name, port), ":443"), nil
}

func checkBindable(host, port string) error {
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return err
	}
	return listener.Close()
}

// holdTempName prefers IPv4, which the owner's browser is likelier to have.
func (c *connect) holdTempName(ctx context.Context, host string) (string, error) {
	c.say("Taking a temporary name")
	networks := []string{"tcp4", "tcp6"}
	if ip := net.ParseIP(host); ip != nil && ip.To4() == nil && !ip.IsUnspecified() {
		networks = networks[1:]
	}
	var first error
	for _, network := range networks {
		server := c.direct(network)
		name, err := server.TempName(ctx)
		if err == nil {
			c.say("  got %s", name)
			go c.renewTempName(ctx, server)
			return name, nil
		}
		first = cmp.Or(first, err)
	}
	return "", advise(first, "that the server has an ip_zone that admits this machine's address, or connect without --bootstrap")
}

func (c *connect) renewTempName(ctx context.Context, server client.Server) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(renewalInterval):
			if _, err := server.TempName(ctx); err != nil && ctx.Err() == nil {
				c.say("  could not renew the temporary name: %v", err)
			}
		}
	}
}

// issuerTemplate leaves out a challenge whose port is taken. certmagic would
// assume that whoever holds the port answers it.
func (c *connect) issuerTemplate(host string) (*certmagic.ACMEIssuer, error) {
	issuer := &certmagic.ACMEIssuer{
		CA: c.acme.ca, Email: c.acme.email, Agreed: true, Logger: zap.NewNop(),
		ListenHost: host, AltHTTPPort: int(c.acme.httpPort), AltTLSALPNPort: int(c.acme.httpsPort),
	}
	httpErr, alpnErr := checkBindable(host, strconv.Itoa(issuer.AltHTTPPort)), checkBindable(host, strconv.Itoa(issuer.AltTLSALPNPort))
	if httpErr != nil && alpnErr != nil {
		return nil, advise(errors.Join(httpErr, alpnErr), portAdvice)
	} else if err := cmp.Or(httpErr, alpnErr); err != nil {
		c.say("Only one kind of challenge can be tried: %v", err)
	}
	issuer.DisableHTTPChallenge, issuer.DisableTLSALPNChallenge = httpErr != nil, alpnErr != nil
	if c.acme.caRoot == "" {
		return issuer, nil
	}
	pem, err := os.ReadFile(c.acme.caRoot)
	if err != nil {
		return nil, fmt.Errorf("--ca-root: %w", err)
	}
	if issuer.TrustedRoots = x509.NewCertPool(); !issuer.TrustedRoots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("--ca-root: %s holds no PEM certificate", c.acme.caRoot)
	}
	return issuer, nil
}

// certificate reuses one from the storage, which spares the CA's quota on a second run.
func (o acmeOptions) certificate(ctx context.Context, issuer *certmagic.ACMEIssuer, name string) (tls.Certificate, error) {
	ctx, cancel := context.WithTimeout(ctx, issuanceTimeout)
	defer cancel()
	var config *certmagic.Config
	cache := certmagic.NewCache(certmagic.CacheOptions{
		Logger:           zap.NewNop(),
		GetConfigForCert: func(certmagic.Certificate) (*certmagic.Config, error) { return config, nil },
	})
	defer cache.Stop()
	config = certmagic.New(cache, certmagic.Config{
		Storage: &certmagic.FileStorage{Path: cmp.Or(o.storage, caddy.AppDataDir())},
		OCSP:    certmagic.OCSPConfig{DisableStapling: true},
		Logger:  zap.NewNop(),
	})
	config.Issuers = []certmagic.Issuer{quietIssuer{certmagic.NewACMEIssuer(config, *issuer)}}
	if err := config.ManageSync(ctx, []string{name}); err != nil {
		return tls.Certificate{}, err
	}
	certificate, err := config.CacheManagedCertificate(ctx, name)
	return certificate.Certificate, err
}

// quietIssuer keeps certmagic from prompting for an email address on our input.
type quietIssuer struct{ *certmagic.ACMEIssuer }

func (q quietIssuer) PreCheck(ctx context.Context, names []string, _ bool) error {
	return q.ACMEIssuer.PreCheck(ctx, names, false)
}
