package cli

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func init() { subcommands = append(subcommands, exportCommand) }

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export <zone>",
		Short: "Prints a zone file",
		Long: `Prints the records of a zone, or of a claimed name, as a zone file. It has the
fixed records too, but no short-lived challenges and no DNSSEC records.
Importing it changes nothing.`,
		Example: "  caddy namedrop export example.com > example.com.zone",
	}
	api := newAdminClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return errors.New("expected one zone, as in: caddy namedrop export example.com")
		}
		top, err := zone.ParseName(args[0])
		if err != nil {
			return err
		}
		response, err := api.do(http.MethodGet, zoneFilePath(top), nil)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		// Nothing is printed before all has arrived: importing a part would delete the rest.
		file, err := io.ReadAll(response.Body)
		if err != nil {
			return fmt.Errorf("reading the admin API's reply: %w", err)
		}
		result := struct {
			Zone string `json:"zone"`
			File string `json:"file"`
		}{top.String(), string(file)}
		return api.print(cmd.OutOrStdout(), result, result.File)
	}
	return cmd
}

func zoneFilePath(top zone.Name) string {
	return "/namedrop/zones/" + url.PathEscape(top.String()) + "/file"
}
