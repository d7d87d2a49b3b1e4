package cli

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/caddynamedrop/caddy-namedrop/internal/admin"
)

const valueHelp = `The name is a full name. A TXT value is the text itself, as one argument. Other
values are as in a zone file, with full names. Put -- before a value that starts
with a hyphen.`

func init() {
	subcommands = append(subcommands, func() *cobra.Command {
		return group("records", "Lists, adds and deletes records", listRecordsCommand(), addRecordCommand(), deleteRecordCommand())
	})
}

func listRecordsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list <name>",
		Short:   "Shows the records at and below a name, and who set them",
		Example: "  caddy namedrop records list example.com --type MX",
		Args:    takes(1, 1),
	}
	api := newAdminClient(cmd)
	kind := cmd.Flags().String("type", "", "Show only records of this type")
	search := cmd.Flags().String("search", "", "Show only records that hold each of these words")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var records []admin.Record
		query := url.Values{"name": {args[0]}, "type": {*kind}, "search": {*search}}
		if err := api.call(http.MethodGet, "/namedrop/records?"+query.Encode(), nil, &records); err != nil {
			return err
		}
		return api.print(cmd.OutOrStdout(), records, recordTable(records).text("There are no such records."))
	}
	return cmd
}

// recordTable has a column for comments only if there is one.
func recordTable(records []admin.Record) table {
	rows := table{{"NAME", "TTL", "TYPE", "SET BY", "VALUE", "COMMENT"}}
	for _, r := range records {
		rows.add(r.Name.String(), fmt.Sprint(r.TTL), r.Type.String(), setter(r), r.Value, r.Comment)
	}
	if !slices.ContainsFunc(records, func(r admin.Record) bool { return r.Comment != "" }) {
		for i, row := range rows {
			rows[i] = row[:len(row)-1]
		}
	}
	return rows
}

func setter(r admin.Record) string {
	switch {
	case r.Fixed:
		return "config (fixed)"
	case r.Grant != "":
		return "grant " + r.Grant
	}
	return r.User
}

func addRecordCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "add <name> <type> <value>",
		Short:   "Adds a record",
		Long:    "Adds a record, and fails if it exists.\n\n" + valueHelp,
		Example: `  caddy namedrop records add example.com MX "10 mail.example.com"`,
		Args:    takes(3, 3),
	}
	api := newAdminClient(cmd)
	ttl := cmd.Flags().Uint32("ttl", 0, "Seconds for which resolvers may keep the record set (default: the set's, or 300)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var added []admin.Record
		request := admin.RecordRequest{Name: args[0], Type: args[1], Value: args[2], TTL: *ttl}
		if err := api.call(http.MethodPost, "/namedrop/records", request, &added); err != nil {
			return err
		}
		return api.print(cmd.OutOrStdout(), added, recordLines("Added", added))
	}
	return cmd
}

func deleteRecordCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "delete <name> <type> (<value> | --all)",
		Short:   "Deletes a record, or all of one type at a name",
		Long:    "Deletes records, and fails if there is none to delete.\n\n" + valueHelp,
		Example: "  caddy namedrop records delete www.example.com A 192.0.2.7",
		Args:    takes(2, 3),
	}
	api := newAdminClient(cmd)
	all := cmd.Flags().Bool("all", false, "Delete every value of the type at the name")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *all == (len(args) == 3) {
			return errors.New("expected either the value to delete, or --all")
		}
		query := url.Values{"name": {args[0]}, "type": {args[1]}, "value": args[2:]}
		var deleted []admin.Record
		if err := api.call(http.MethodDelete, "/namedrop/records?"+query.Encode(), nil, &deleted); err != nil {
			return err
		}
		return api.print(cmd.OutOrStdout(), deleted, recordLines("Deleted", deleted))
	}
	return cmd
}

func recordLines(prefix string, records []admin.Record) string {
	var out strings.Builder
	for _, r := range records {
		fmt.Fprintf(&out, "%s %s %d %s %s\n", prefix, r.Name, r.TTL, r.Type, printable(r.Value))
	}
	return out.String()
}
