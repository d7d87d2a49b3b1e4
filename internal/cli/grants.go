package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/spf13/cobra"

	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	"github.com/caddynamedrop/caddy-namedrop/internal/admin"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

func init() {
	subcommands = append(subcommands, func() *cobra.Command {
		return group("grants", "Lists, creates and revokes grants", listGrantsCommand(), createGrantCommand(), revokeGrantCommand())
	})
}

func listGrantsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "Shows who can change which names", Args: takes(0, 0)}
	api := newAdminClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		var grants []admin.Grant
		if err := api.call(http.MethodGet, "/namedrop/grants", nil, &grants); err != nil {
			return err
		}
		return api.print(cmd.OutOrStdout(), grants, grantTable(grants).text("There are no grants. Make one with: caddy namedrop grants create"))
	}
	return cmd
}

func grantTable(grants []admin.Grant) table {
	rows := table{{"ID", "NAME", "KIND", "SCOPES", "OWNER", "LAST USED", "EXPIRES", "LABEL OR APP"}}
	for _, g := range grants {
		rows.add(g.ID, grantNames(g), g.Credential, access.JoinScopes(g.Scopes), string(g.Owner),
			timeCell(g.LastUsed), timeCell(g.Expires), cmp.Or(g.Label, g.Client))
	}
	return rows
}

func grantName(g admin.Grant) string { return strings.TrimPrefix(g.Host+"."+g.Domain.String(), ".") }

// grantNames lists the hosts of a grant for templates, which holds at exactly those.
func grantNames(g admin.Grant) string {
	if len(g.Hosts) == 0 {
		return grantName(g)
	}
	return zone.JoinNames(g.Hosts, " ")
}

func createGrantCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "create <name> --scope <scope>",
		Short: "Makes a credential for a name and everything below it",
		Long: `Makes a grant, and prints its secret, which is shown only this once. The secret
is alone on the standard output, so a script can capture it. Snippets for its
usual clients go to the standard error.`,
		Example: "  caddy namedrop grants create home.example.com --scope namedrop-hosts --label router --expires 90d",
		Args:    takes(1, 1),
	}
	api, f := newAdminClient(cmd), cmd.Flags()
	scopes := f.StringSlice("scope", nil, "What the token may change; repeatable: "+access.JoinScopes(access.AllScopes()))
	label := f.String("label", "", "Note on what the token is for")
	credential := f.String("credential", "token", "Kind of secret: token, digest (a password for DETH) or tsig (a key for DNS UPDATE)")
	expires := f.String("expires", "", "When the token ends: a duration such as 90d, a date, or an RFC 3339 time")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		request := admin.GrantRequest{Domain: args[0], Scopes: strings.Fields(strings.Join(*scopes, " ")), Label: *label}
		kind, err := access.ParseCredential(*credential)
		if err != nil {
			return fmt.Errorf("--credential: %w", err)
		}
		request.Credential = string(kind)
		if f.Changed("expires") {
			if request.Expires, err = parseExpiry(*expires, time.Now()); err != nil {
				return err
			}
		}
		var g admin.Grant
		if err := api.call(http.MethodPost, "/namedrop/grants", request, &g); err != nil {
			return err
		}
		if !api.asJSON {
			fmt.Fprintf(cmd.ErrOrStderr(), "Made grant %s for %s. Its %s is shown only this once:\n", g.ID, grantName(g), kind.Noun())
			defer printUsage(cmd.ErrOrStderr(), g)
		}
		return api.print(cmd.OutOrStdout(), g, g.Token+"\n")
	}
	return cmd
}

// printUsage shows how to use a new grant.
func printUsage(w io.Writer, g admin.Grant) {
	if g.Note != "" {
		fmt.Fprintf(w, "\n%s\n", g.Note)
	}
	for _, s := range g.Snippets {
		fmt.Fprintf(w, "\n# %s\n# %s\n%s\n", s.Title, s.Hint, s.Text)
	}
}

// parseExpiry takes a date as the start of that day, in now's time zone.
func parseExpiry(text string, now time.Time) (time.Time, error) {
	text = strings.TrimSpace(text)
	if d, err := caddy.ParseDuration(strings.ToLower(text)); err == nil && d > 0 {
		return now.Add(d), nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.ParseInLocation(layout, strings.ToUpper(text), now.Location()); err == nil && t.After(now) {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("--expires: %q is not a time to come; write a duration such as 12h or 90d, a date as YYYY-MM-DD, or an RFC 3339 time", text)
}

func revokeGrantCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "revoke <id>", Short: "Ends a grant and its tokens", Args: takes(1, 1)}
	api := newAdminClient(cmd)
	withRecords := cmd.Flags().Bool("with-records", false, "Also delete the records that the grant set")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		id, err := parseID(args[0])
		if err != nil {
			return err
		}
		path, text := "/namedrop/grants/"+url.PathEscape(id), "Revoked grant "+id+". Its records stay.\n"
		if *withRecords {
			path, text = path+"?records=delete", "Revoked grant "+id+", and deleted the records that it set.\n"
		}
		if err := api.call(http.MethodDelete, path, nil, nil); err != nil {
			return err
		}
		return api.print(cmd.OutOrStdout(), struct {
			Revoked string `json:"revoked"`
		}{id}, text)
	}
	return cmd
}

// parseID refuses what would change the meaning of a path.
func parseID(text string) (string, error) {
	id := strings.ToLower(strings.TrimSpace(text))
	if strings.Trim(id, "./") == "" {
		return "", errors.New("expected an id, as in the first column of the list")
	}
	return id, nil
}
