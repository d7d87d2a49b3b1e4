package cli

import (
	"fmt"

	"github.com/spf13/cobra"
)

// takes checks the number of arguments, and shows the right form if it is wrong.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return fmt.Errorf("an argument is missing; expected: %s", cmd.UseLine())
		case len(args) > most:
			return fmt.Errorf("unexpected argument %q; expected: %s", args[most], cmd.UseLine())
		}
		return nil
	}
}

// group returns a command that holds others, and fails if one of them is misspelt.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(commands...)
	return cmd
}
