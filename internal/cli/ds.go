package cli

import (
	"errors"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/caddynamedrop/caddy-namedrop/internal/admin"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func init() { subcommands = append(subcommands, dsCommand) }

func dsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ds <zone>",
		Short: "Shows the DS record of a signed zone",
		Long: `Asks the running Caddy for the DS record of a zone that has the dnssec option.
Enter it at the registrar, or in the parent zone. Its four fields are the key tag,
the algorithm, the digest type and the digest. --json names them, and adds the
DNSKEY record, which some registrars want instead.`,
		Example: "  caddy namedrop ds example.com",
	}
	api := newAdminClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return errors.New("expected one zone, as in: caddy namedrop ds example.com")
		}
		apex, err := zone.ParseName(args[0])
		if err != nil {
			return err
		}
		var reply admin.DS
		if err := api.call(http.MethodGet, "/namedrop/zones/"+url.PathEscape(apex.String())+"/ds", nil, &reply); err != nil {
			return err
		}
		return api.print(cmd.OutOrStdout(), reply, reply.DS+"\n")
	}
	return cmd
}
