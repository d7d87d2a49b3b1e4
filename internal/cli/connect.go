package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/caddyserver/certmagic"
	"github.com/spf13/cobra"

	"github.com/caddynamedrop/caddy-namedrop/client"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
)

func init() { subcommands = append(subcommands, connectCommand) }

// connect is one run of `caddy namedrop connect`.
type connect struct {
	scopes                  []string
	output, listen          string
	point, paste, bootstrap bool
	acme                    acmeOptions

	in     io.Reader
	out    io.Writer
	server client.Server
}

func connectCommand() *cobra.Command {
	c := new(connect)
	cmd := &cobra.Command{
		Use:   "connect <server URL>",
		Short: "Asks a domain's owner for a name, and saves the credential",
		Long: `Prints a link on which the owner of a domain grants this machine a name, and
saves the credential in a file that the namedrop DNS provider can use.

The browser returns to this command on loopback. If it runs on another machine,
paste the address that it ends up at. With --bootstrap it returns over HTTPS from
anywhere: the command first takes a temporary name and a certificate for it,
which accepts the terms of the certificate authority.`,
		Example: "  caddy namedrop connect dns.example.com --point",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("expected one server URL, as in: caddy namedrop connect dns.example.com")
			}
			if err := c.checkFlags(cmd.Flags().Changed); err != nil {
				return err
			}
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			c.in, c.out = cmd.InOrStdin(), cmd.OutOrStdout()
			return c.run(ctx, args[0])
		},
	}
	c.addFlags(cmd)
	return cmd
}

func (c *connect) addFlags(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringSliceVar(&c.scopes, "scope", []string{string(access.ScopeHosts), string(access.ScopeACME)}, "Scopes to ask for")
	f.StringVarP(&c.output, "output", "o", "namedrop-credential.json", "File to save the credential in")
	f.BoolVar(&c.point, "point", false, "Point the granted name at this machine")
	f.StringVar(&c.listen, "listen", "", "Address for the callback (default: a free port on 127.0.0.1; with --bootstrap, every interface)")
	f.BoolVar(&c.paste, "paste", false, "Do not listen; only take the pasted address")
	f.BoolVar(&c.bootstrap, "bootstrap", false, "Receive the callback over HTTPS, at a temporary name")
	f.StringVar(&c.acme.ca, "ca", certmagic.LetsEncryptProductionCA, "ACME directory, for --bootstrap")
	f.StringVar(&c.acme.caRoot, "ca-root", "", "PEM file of roots to trust for the ACME directory")
	f.StringVar(&c.acme.email, "email", "", "Contact of the ACME account")
	f.Uint16Var(&c.acme.httpPort, "http-port", 80, "Port for the HTTP-01 challenge")
	f.Uint16Var(&c.acme.httpsPort, "https-port", 443, "Port for the TLS-ALPN-01 challenge and the callback")
	f.StringVar(&c.acme.storage, "storage", "", "Folder for the ACME account and the certificate (default: Caddy's data folder)")
}

func (c *connect) checkFlags(given func(flag string) bool) error {
	for _, flag := range []string{"ca", "ca-root", "email", "http-port", "https-port", "storage"} {
		if given(flag) && !c.bootstrap {
			return fmt.Errorf("--%s has no effect without --bootstrap", flag)
		}
	}
	if c.paste && (c.bootstrap || c.listen != "") {
		return errors.New("--paste does not listen, so it cannot go with --bootstrap or --listen; pasting works without it too")
	}
	if c.acme.httpPort == 0 || c.acme.httpsPort == 0 {
		return errors.New("--http-port and --https-port must be from 1 to 65535")
	}
	scopes, err := access.ParseScopes(strings.Fields(strings.Join(c.scopes, " ")), access.AppScopes())
	if err != nil {
		return fmt.Errorf("--scope: %w", err)
	}
	if c.point && !slices.Contains(scopes, access.ScopeHosts) {
		return fmt.Errorf("--point needs the scope %s: add it to --scope", access.ScopeHosts)
	}
	c.scopes = nil
	for _, scope := range scopes {
		c.scopes = append(c.scopes, string(scope))
	}
	return nil
}

// run does all that can fail without the owner before it asks for their consent.
func (c *connect) run(ctx context.Context, serverURL string) (err error) {
	if c.output, err = checkOutput(c.output); err != nil {
		return advise(err, "that --output names a new file or an earlier credential, in a folder that you can write to")
	}
	c.say("Looking for the server")
	if c.server, err = (client.Server{URL: serverURL}).Discover(ctx); err != nil {
		return advise(err, "the server URL, with http:// or a base path if it has one, and that its site has the namedrop directive")
	}
	c.say("  found %s", c.server.URL)
	var addresses []netip.Addr
	if c.point {
		if addresses, err = c.findAddresses(ctx); err != nil {
			return err
		}
	}
	credential, err := c.askConsent(ctx)
	if err != nil {
		return err
	}
	c.say("Granted %s with %s", credential.Name, strings.Join(credential.Scopes, ", "))
	if err := credential.Save(ctx, c.output); err != nil {
		return advise(err, "the disk and --output, then connect again")
	}
	c.say("Saved the credential in %s", c.output)
	if c.point {
		return c.pointName(ctx, credential.Name, addresses)
	}
	return nil
}

func (c *connect) say(format string, args ...any) { fmt.Fprintf(c.out, format+"\n", args...) }

// advise adds what the user should check to a failure that they did not cause by interrupting.
func advise(err error, check string) error {
	if errors.Is(err, context.Canceled) {
		return err
	}
	return fmt.Errorf("%w\nCheck %s", err, check)
}
