package cli

import (
	"net/http"

	"github.com/spf13/cobra"

	"github.com/caddynamedrop/caddy-namedrop/internal/admin"
)

func init() { subcommands = append(subcommands, loginLinkCommand) }

func loginLinkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "login-link <user>",
		Short:   "Makes a link that signs a user in",
		Long:    "Prints a link that signs a user in without a password. It works once, within 10 minutes.",
		Example: "  caddy namedrop login-link alice",
		Args:    takes(1, 1),
	}
	api := newAdminClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var link admin.Link
		if err := api.call(http.MethodPost, "/namedrop/login-links", admin.LinkRequest{User: args[0]}, &link); err != nil {
			return err
		}
		return api.print(cmd.OutOrStdout(), link, link.URL+"\n")
	}
	return cmd
}
