// Package cli is the `caddy namedrop` command. Each subcommand has a file whose
// init function adds it to subcommands.
//
// It runs outside the server, so it may import client, internal/check,
// internal/resolver, the parsers of internal/config, the packages without I/O and
// the bodies of internal/admin, but never the authority or the storage.
package cli

import (
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
)

// subcommands is read when Caddy builds its command line, after every init function.
var subcommands []func() *cobra.Command

func init() {
	caddycmd.RegisterCommand(caddycmd.Command{
		Name:  "namedrop",
		Usage: "<command>",
		Short: "Commands for NameDrop servers and their clients",
		CobraFunc: func(cmd *cobra.Command) {
			// Unless the command can run, cobra answers a misspelt subcommand with success.
			cmd.Args = cobra.NoArgs
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
			for _, subcommand := range subcommands {
				cmd.AddCommand(subcommand())
			}
		},
	})
}
