package cli

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/caddynamedrop/caddy-namedrop/internal/admin"
	"github.com/caddynamedrop/caddy-namedrop/internal/check"
	"github.com/caddynamedrop/caddy-namedrop/internal/config"
	"github.com/caddynamedrop/caddy-namedrop/internal/resolver"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func init() { subcommands = append(subcommands, checkCommand) }

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [<zone>]",
		Short: "Says whether a zone works from outside",
		Long: `Compares what the running Caddy serves with what the DNS says: the delegation,
glue and DS record in the parent zone, answers over UDP and TCP at each name
server, and their serials. For each fault it says what to do.

Without a zone, it checks all that are served. The exit code is 1 if one fails.`,
		Example: "  caddy namedrop check example.com",
		Args:    takes(0, 1),
	}
	api := newAdminClient(cmd)
	resolvers := cmd.Flags().StringSlice("resolver", nil, "Recursive resolver, as <host>[:<port>], in place of the system's")
	port := cmd.Flags().Uint16("port", 53, "Port at which to ask all name servers, the parent's too")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		checker, err := newChecker(*resolvers, *port)
		if err != nil {
			return err
		}
		zones, err := servedZones(api, args)
		if err != nil {
			return err
		}
		var reports []check.Report
		var texts, failed []string
		for _, z := range zones {
			expected, err := expectation(api, z)
			if err != nil {
				return err
			}
			report := checker.Check(cmd.Context(), expected)
			reports, texts = append(reports, report), append(texts, reportText(report))
			if !report.Works {
				failed = append(failed, z.Zone.String())
			}
		}
		if err := api.print(cmd.OutOrStdout(), reports, strings.Join(texts, "\n")); err != nil || failed == nil {
			return err
		}
		return fmt.Errorf("the check failed for %s", strings.Join(failed, ", "))
	}
	return cmd
}

func newChecker(resolvers []string, port uint16) (checker check.Checker, err error) {
	if port == 0 {
		return checker, errors.New("--port: expected 1 to 65535")
	}
	for i, text := range resolvers {
		if resolvers[i], err = config.ParseResolver(strings.TrimSpace(text)); err != nil {
			return checker, fmt.Errorf("--resolver: %w", err)
		}
	}
	return check.Checker{
		Resolver: resolver.New(resolvers...),
		Endpoint: func(addr netip.Addr) string { return netip.AddrPortFrom(addr, port).String() },
		Settle:   3 * time.Second,
	}, nil
}

// servedZones returns the zone that args names, or else all that Caddy answers for.
func servedZones(api *adminClient, args []string) (zones []admin.Zone, err error) {
	if err := api.call(http.MethodGet, "/namedrop/zones", nil, &zones); err != nil {
		return nil, err
	}
	if len(args) > 0 {
		apex, err := zone.ParseName(args[0])
		if err != nil {
			return nil, err
		}
		if zones = slices.DeleteFunc(zones, func(z admin.Zone) bool { return z.Zone != apex }); len(zones) == 0 {
			return nil, fmt.Errorf("%s is not a zone of this server", apex)
		}
	}
	if zones = slices.DeleteFunc(zones, func(z admin.Zone) bool { return z.AtProvider }); len(zones) == 0 {
		return nil, errors.New("there is nothing to check: a zone at a DNS provider is served there")
	}
	return zones, nil
}

func expectation(api *adminClient, z admin.Zone) (check.Zone, error) {
	expected := check.Zone{Apex: z.Zone, Serial: z.Serial}
	for _, server := range z.Nameservers {
		expected.Nameservers = append(expected.Nameservers, zone.Nameserver(server))
	}
	if !z.Signed {
		return expected, nil
	}
	var ds admin.DS
	if err := api.call(http.MethodGet, "/namedrop/zones/"+url.PathEscape(z.Zone.String())+"/ds", nil, &ds); err != nil {
		return expected, err
	}
	rr, _ := dns.NewRR(ds.DNSKEY)
	if expected.Key, _ = rr.(*dns.DNSKEY); expected.Key == nil {
		return expected, fmt.Errorf("the admin API gave %q in place of a DNSKEY record", ds.DNSKEY)
	}
	return expected, nil
}

func reportText(report check.Report) string {
	var out strings.Builder
	verdict := "works"
	if !report.Works {
		verdict = "does not work as it should"
	} else if slices.ContainsFunc(report.Findings, func(f check.Finding) bool { return f.Status == check.Warning }) {
		verdict = "works, with warnings"
	}
	fmt.Fprintf(&out, "%s %s.\n", report.Zone, verdict)
	for _, f := range report.Findings {
		fmt.Fprintf(&out, "  %-8s %s\n", f.Status, printable(strings.ReplaceAll(f.Message, "\n", "; ")))
		if f.Advice != "" {
			fmt.Fprintf(&out, "  %-8s %s\n", "", printable(f.Advice))
		}
	}
	return out.String()
}
