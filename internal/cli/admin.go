package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"
)

// An adminClient calls the admin API of a running Caddy, which it finds as
// Caddy's own commands do.
type adminClient struct {
	address, config, adapter string
	// asJSON is the flag --json.
	asJSON bool
}

// newAdminClient adds the client's flags to cmd.
func newAdminClient(cmd *cobra.Command) *adminClient {
	c, f := new(adminClient), cmd.Flags()
	f.StringVar(&c.address, "address", "", "Address of the admin API, if it is not the default")
	f.StringVarP(&c.config, "config", "c", "", "Config file to take the admin API's address from")
	f.StringVarP(&c.adapter, "adapter", "a", "", "Name of the config file's adapter")
	f.BoolVar(&c.asJSON, "json", false, "Print the result as JSON")
	return c
}

// call sends body as JSON and decodes the reply into reply. Either may be nil.
func (c *adminClient) call(method, path string, body, reply any) error {
	var content io.Reader
	if body != nil {
		data, err := json.Marshal(body)
		if err != nil {
			return err
		}
		content = bytes.NewReader(data)
	}
	response, err := c.do(method, path, content)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if reply == nil {
		return nil
	}
	if err := json.NewDecoder(response.Body).Decode(reply); err != nil {
		return fmt.Errorf("reading the admin API's reply: %w", err)
	}
	return nil
}

// do returns the response if it is a success.
func (c *adminClient) do(method, path string, body io.Reader) (*http.Response, error) {
	address, err := caddycmd.DetermineAdminAPIAddress(c.address, nil, c.config, c.adapter)
	if err != nil {
		return nil, fmt.Errorf("finding the admin API: %w", err)
	}
	response, err := caddycmd.AdminAPIRequest(address, method, path, nil, body)
	if err != nil {
		return nil, explainAdminError(address, err)
	}
	return response, nil
}

// explainAdminError digs the server's own words out of the error, which Caddy
// gives only as text.
func explainAdminError(address string, err error) error {
	var refusal struct {
		Error string `json:"error"`
	}
	text := err.Error()
	if i := strings.IndexByte(text, '{'); i >= 0 && json.Unmarshal([]byte(text[i:]), &refusal) == nil && refusal.Error != "" {
		return errors.New(printable(refusal.Error))
	}
	return fmt.Errorf("calling the admin API at %s (is Caddy running there, with namedrop? --address or --config names another): %w", address, err)
}

// print writes result as JSON if that was asked for, and otherwise text.
func (c *adminClient) print(out io.Writer, result any, text string) error {
	if !c.asJSON {
		_, err := io.WriteString(out, text)
		return err
	}
	var encoded strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(result); err != nil {
		return err
	}
	_, err := io.WriteString(out, printableJSON(encoded.String()))
	return err
}
