package cli

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/caddynamedrop/caddy-namedrop/internal/admin"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	serversHelp = "A server within the name is followed by its addresses, which become glue."
	// maxServerWords and maxTokenBytes lie far beyond real input.
	maxServerWords, maxTokenBytes = 1000, 1024
)

func init() {
	subcommands = append(subcommands, func() *cobra.Command {
		return group("delegations", "Delegates names, and moves them between providers",
			listDelegationsCommand(), showDelegationCommand(), delegateCommand(), endDelegationCommand(),
			setAuthInfoCommand(), unsetAuthInfoCommand(), pullCommand())
	})
}

// A delegationCall is a command at work on the name in its first argument.
type delegationCall struct {
	*adminClient
	name zone.Name
	path string
	// args are those after the name.
	args []string
	out  io.Writer
}

func onDelegation(cmd *cobra.Command, run func(delegationCall) error) *cobra.Command {
	api := newAdminClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, err := zone.ParseName(args[0])
		if err != nil {
			return err
		}
		return run(delegationCall{api, name, "/namedrop/delegations/" + url.PathEscape(name.String()), args[1:], cmd.OutOrStdout()})
	}
	return cmd
}

func (c delegationCall) servers() (request admin.DelegationRequest, err error) {
	servers, err := zone.ParseNameservers(strings.Join(c.args, " "))
	for _, server := range servers {
		request.Nameservers = append(request.Nameservers, admin.NameserverRequest{Name: server.Name.String(), Addresses: server.Addresses})
	}
	return request, err
}

// show calls a route that returns the delegation, and prints that.
func (c delegationCall) show(method, suffix string, body any) error {
	var d admin.Delegation
	if err := c.call(method, c.path+suffix, body, &d); err != nil {
		return err
	}
	rows := table{{"Name", d.Name.String()}, {"Owner", string(d.Owner)}, {"Provider", string(d.Provider)}}
	for _, server := range d.Nameservers {
		rows.add("Name server", zone.Nameserver(server).String())
	}
	if info := d.AuthInfo; info != nil {
		rows.add("Token", info.Token)
		rows.add("Expires", timeCell(info.Expires))
		rows.add("Offered to", string(info.Receiver))
	} else {
		rows.add("Token", "")
	}
	return c.print(c.out, d, rows.text(""))
}

func listDelegationsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "Shows the delegated names and their providers", Args: takes(0, 0)}
	api := newAdminClient(cmd)
	user := cmd.Flags().String("user", "", "Show only the names that this user owns, serves or is offered")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		path := "/namedrop/delegations"
		if cmd.Flags().Changed("user") {
			path += "?user=" + url.QueryEscape(*user)
		}
		var list []admin.Delegation
		if err := api.call(http.MethodGet, path, nil, &list); err != nil {
			return err
		}
		return api.print(cmd.OutOrStdout(), list, delegationTable(list).text("There are no delegated names to show."))
	}
	return cmd
}

func delegationTable(list []admin.Delegation) table {
	rows := table{{"NAME", "OWNER", "PROVIDER", "TOKEN EXPIRES", "OFFERED TO", "NAME SERVERS"}}
	for _, d := range list {
		var servers []zone.Name
		for _, server := range d.Nameservers {
			servers = append(servers, server.Name)
		}
		var expires, receiver string
		if info := d.AuthInfo; info != nil {
			expires, receiver = timeCell(info.Expires), string(info.Receiver)
		}
		rows.add(d.Name.String(), string(d.Owner), string(d.Provider), expires, receiver, zone.JoinNames(servers, " "))
	}
	return rows
}

func showDelegationCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "show <name>", Short: "Shows a delegation, with its AuthInfo token", Args: takes(1, 1)}
	return onDelegation(cmd, func(c delegationCall) error { return c.show(http.MethodGet, "", nil) })
}

func delegateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "set <name> <server>...",
		Short:   "Delegates a name to these name servers, in the place of any others",
		Long:    "Delegates a name to these name servers, in the place of any others.\n" + serversHelp,
		Example: "  caddy namedrop delegations set shop.example.com ns1.dnsco.example ns2.dnsco.example",
		Args:    takes(2, maxServerWords),
	}
	return onDelegation(cmd, func(c delegationCall) error {
		request, err := c.servers()
		if err != nil {
			return err
		}
		return c.show(http.MethodPut, "", request)
	})
}

func endDelegationCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "end <name>", Short: "Ends a delegation, so that this server answers for the name again", Args: takes(1, 1)}
	return onDelegation(cmd, func(c delegationCall) error {
		if err := c.call(http.MethodDelete, c.path, nil, nil); err != nil {
			return err
		}
		return c.print(c.out, struct {
			Ended zone.Name `json:"ended"`
		}{c.name}, "Ended the delegation of "+c.name.String()+".\n")
	})
}

func setAuthInfoCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "set-token <name>", Short: "Prints a new AuthInfo token, which replaces any other", Args: takes(1, 1)}
	receiver := cmd.Flags().String("receiver", "", "The provider who alone can use the token, and can see it")
	return onDelegation(cmd, func(c delegationCall) error {
		var info admin.AuthInfo
		if err := c.call(http.MethodPost, c.path+"/authinfo", admin.AuthInfoRequest{Receiver: *receiver}, &info); err != nil {
			return err
		}
		if !c.asJSON {
			fmt.Fprintf(cmd.ErrOrStderr(), "With this token, %s can move %s once, until %s:\n",
				cmp.Or(string(info.Receiver), "any provider"), c.name, timeCell(info.Expires))
		}
		return c.print(c.out, info, info.Token+"\n")
	})
}

func unsetAuthInfoCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "unset-token <name>", Short: "Ends a name's AuthInfo token", Args: takes(1, 1)}
	return onDelegation(cmd, func(c delegationCall) error {
		if err := c.call(http.MethodDelete, c.path+"/authinfo", nil, nil); err != nil {
			return err
		}
		return c.print(c.out, struct {
			Unset zone.Name `json:"unset"`
		}{c.name}, c.name.String()+" now has no AuthInfo token.\n")
	})
}

func pullCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "pull <name> <server>... --token <token>",
		Short:   "Moves a name to one provider's name servers, and uses up its token",
		Long:    "Moves a name to one provider's name servers, and uses up its AuthInfo token.\n" + serversHelp,
		Example: `  caddy namedrop delegations pull shop.example.com ns1.other.example --token "$TOKEN"`,
		Args:    takes(2, maxServerWords),
	}
	token := cmd.Flags().String("token", "", "The name's AuthInfo token, or - to read it from the standard input")
	return onDelegation(cmd, func(c delegationCall) error {
		servers, err := c.servers()
		if err != nil {
			return err
		}
		request := admin.PullRequest{DelegationRequest: servers, Token: *token}
		if *token == "-" {
			text, err := io.ReadAll(io.LimitReader(cmd.InOrStdin(), maxTokenBytes))
			if err != nil {
				return fmt.Errorf("reading the token: %w", err)
			}
			request.Token = string(text)
		}
		return c.show(http.MethodPost, "/pull", request)
	})
}
