package cli

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/admin"
	"github.com/caddynamedrop/caddy-namedrop/internal/state"
)

// recordsPerChange is how many removed and added records the table gives for one change.
const recordsPerChange = 10

func init() { subcommands = append(subcommands, historyCommand) }

func historyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "history [<name>]",
		Short:   "Shows who changed what, and undoes a change",
		Long:    "Shows the changes at and below a name, or else in all zones, the newest first.",
		Example: "  caddy namedrop history example.com --limit 5",
		Args:    takes(0, 1),
	}
	cmd.AddCommand(undoCommand())
	api := newAdminClient(cmd)
	limit := cmd.Flags().Int("limit", 20, "How many changes to show")
	offset := cmd.Flags().Int("offset", 0, "How many of the newest changes to pass over")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var history admin.History
		query := url.Values{"name": args, "limit": {strconv.Itoa(*limit)}, "offset": {strconv.Itoa(*offset)}}
		if err := api.call(http.MethodGet, "/namedrop/history?"+query.Encode(), nil, &history); err != nil {
			return err
		}
		text := historyTable(history.Events).text("There are no changes to show.")
		if next := *offset + len(history.Events); next < history.Total {
			text += fmt.Sprintf("%d older; --offset %d goes on.\n", history.Total-next, next)
		}
		return api.print(cmd.OutOrStdout(), history, text)
	}
	return cmd
}

func historyTable(events []admin.Event) table {
	rows := table{{"ID", "TIME", "BY", "CHANGE"}}
	for _, e := range events {
		lines := eventLines(e)
		rows.add(e.Change, timeCell(e.Time), actorCell(e.Actor), lines[0])
		for _, line := range lines[1:] {
			rows.add(" ", " ", " ", line)
		}
	}
	return rows
}

// actorCell gives a grant's id first, since its label could pose as a user.
func actorCell(a admin.Actor) string {
	if a.Grant == "" {
		return cmp.Or(string(a.User), a.Name, "server")
	}
	if a.Name == "" {
		return "grant " + a.Grant
	}
	return fmt.Sprintf("grant %s (%s)", a.Grant, a.Name)
}

// eventLines returns at least one line.
func eventLines(e admin.Event) (lines []string) {
	switch {
	case e.Service != nil:
		lines = []string{fmt.Sprintf("%s %s at %s", e.Kind, e.Service.Title, e.Service.Name)}
	case e.Grant != nil && len(e.Grant.Hosts) > 0:
		lines = []string{fmt.Sprintf("%s access to %s (grant %s)", e.Kind, access.DescribeTemplates(e.Grant.Scopes, e.Grant.Hosts), e.Grant.ID)}
	case e.Grant != nil:
		lines = []string{fmt.Sprintf("%s %s on %s (grant %s)", e.Kind, access.JoinScopes(e.Grant.Scopes), grantName(*e.Grant), e.Grant.ID)}
	case e.Delegation != nil:
		d := state.Delegation{Name: e.Delegation.Name, Servers: e.Delegation.Nameservers, From: e.Delegation.From, To: e.Delegation.To}
		lines = []string{d.Deed(state.EventKind(e.Kind))}
	case e.Claim != nil:
		lines = []string{fmt.Sprintf("%s %s (owner %s)", e.Kind, e.Claim.Name, e.Claim.Owner)}
	case e.RemovedCount+e.AddedCount == 0:
		lines = []string{fmt.Sprintf("%s %s", e.Kind, e.Zone)}
	default:
		lines = append(changedLines("-", e.Removed), changedLines("+", e.Added)...)
		if len(lines) < e.RemovedCount+e.AddedCount {
			lines = append(lines, fmt.Sprintf("in all, %d removed and %d added in %s", e.RemovedCount, e.AddedCount, e.Zone))
		}
	}
	if e.Lost != "" {
		lines = append(lines, "had no effect: "+e.Lost)
	}
	return lines
}

func changedLines(sign string, records []admin.Record) (lines []string) {
	for line := range strings.Lines(recordLines(sign, records[:min(len(records), recordsPerChange)])) {
		lines = append(lines, strings.TrimSuffix(line, "\n"))
	}
	return lines
}

func undoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "undo <id>",
		Short: "Takes back what a change did to records",
		Long:  "Takes back what a change did to records, as a new change. It is refused if they\nhave changed since. Grants and claims are not brought back.",
		Args:  takes(1, 1),
	}
	api := newAdminClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		id, err := parseID(args[0])
		if err != nil {
			return err
		}
		if err := api.call(http.MethodPost, "/namedrop/history/"+url.PathEscape(id)+"/undo", nil, nil); err != nil {
			return err
		}
		return api.print(cmd.OutOrStdout(), struct {
			Undone string `json:"undone"`
		}{id}, "Undid change "+id+".\n")
	}
	return cmd
}
