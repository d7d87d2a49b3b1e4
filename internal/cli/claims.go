package cli

import (
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/caddynamedrop/caddy-namedrop/internal/admin"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func init() {
	subcommands = append(subcommands, func() *cobra.Command {
		return group("claims", "Lists and releases the names claimed in open zones", listClaimsCommand(), releaseClaimCommand())
	})
}

func listClaimsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "Shows who has claimed which names", Args: takes(0, 0)}
	api := newAdminClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		var claims []admin.Claim
		if err := api.call(http.MethodGet, "/namedrop/claims", nil, &claims); err != nil {
			return err
		}
		rows := table{{"NAME", "OWNER", "CLAIMED"}}
		for _, claim := range claims {
			rows.add(claim.Name.String(), string(claim.Owner), timeCell(claim.Created))
		}
		return api.print(cmd.OutOrStdout(), claims, rows.text("Nobody has claimed a name."))
	}
	return cmd
}

func releaseClaimCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "release <name>", Short: "Takes a name back, ends its grants and deletes its records", Args: takes(1, 1)}
	api := newAdminClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, err := zone.ParseName(args[0])
		if err != nil {
			return err
		}
		if err := api.call(http.MethodDelete, "/namedrop/claims/"+url.PathEscape(name.String()), nil, nil); err != nil {
			return err
		}
		return api.print(cmd.OutOrStdout(), struct {
			Released zone.Name `json:"released"`
		}{name}, "Released "+name.String()+". Its grants and records are gone.\n")
	}
	return cmd
}
