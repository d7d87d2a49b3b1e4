package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
)

const caddyfile = `{
	admin 127.0.0.1:%[1]d
	persist_config off
	storage file_system storage
	namedrop {
		url http://127.0.0.1:%[2]d
		listen 127.0.0.1:%[3]d
		nameserver %[4]s 192.0.2.53
		zone %[5]s {
			%[6]s
		}
		limits {
			write_rate off
			records_per_grant 1000000000
		}
	}
}

http://127.0.0.1:%[2]d {
	bind 127.0.0.1
	namedrop
}
`

var httpClient = &http.Client{Timeout: patience, Transport: &http.Transport{MaxIdleConnsPerHost: 100}}

// A caddy is our server, on file storage.
type caddy struct {
	*server
	admin, site, token string
}

// newCaddy prepares a server whose zone has one more line of options.
func (b *bench) newCaddy(workers int, option string) (*caddy, error) {
	s, err := b.newServer("namedrop", workers)
	if err != nil {
		return nil, err
	}
	admin, err := freePort()
	if err != nil {
		return nil, err
	}
	site, err := freePort()
	if err != nil {
		return nil, err
	}
	s.args = []string{b.caddy, "run", "--config", "Caddyfile"}
	s.env = []string{"GOMAXPROCS=" + strconv.Itoa(workers), "XDG_DATA_HOME=" + s.dir, "XDG_CONFIG_HOME=" + s.dir}
	c := &caddy{server: s, admin: fmt.Sprint("http://127.0.0.1:", admin), site: fmt.Sprint("http://127.0.0.1:", site)}
	return c, os.WriteFile(s.path("Caddyfile"), fmt.Appendf(nil, caddyfile, admin, site, s.port, nameServer, apex, option), 0o600)
}

// startCaddy runs a server with a token, and stores a number of hosts in it.
func (b *bench) startCaddy(ctx context.Context, workers int, option string, hosts int) (*caddy, error) {
	c, err := b.newCaddy(workers, option)
	if err != nil {
		return nil, err
	}
	if err := c.start(ctx, nameServer); err != nil {
		return nil, err
	}
	if err = c.grant(ctx); err == nil {
		err = c.store(ctx, 0, hosts)
	}
	if err != nil {
		c.stop()
		return nil, err
	}
	return c, nil
}

// awaitConfig waits for all of Caddy's apps. They start in no fixed order, so
// DNS may answer before the rest.
func (c *caddy) awaitConfig(ctx context.Context) error {
	err := c.await(ctx, func() bool {
		_, err := c.call(ctx, http.MethodGet, c.site+"/namedrop/my-ip", nil)
		return err == nil
	})
	if err == nil {
		_, err = c.call(ctx, http.MethodGet, c.admin+"/config/", nil) // It waits for the load to end.
	}
	return err
}

func (c *caddy) grant(ctx context.Context) error {
	if err := c.awaitConfig(ctx); err != nil {
		return err
	}
	reply, err := c.call(ctx, http.MethodPost, c.admin+"/namedrop/grants", fmt.Appendf(nil, `{"domain": %q, "scopes": ["records"]}`, apex))
	if err != nil {
		return err
	}
	var grant struct{ Token string }
	err = json.Unmarshal(reply, &grant)
	c.token = grant.Token
	return err
}

// perCall is the default of the limit records_per_call.
const perCall = 1000

// store writes the hosts from first up to end through the API.
func (c *caddy) store(ctx context.Context, first, end int) error {
	for ; first < end; first += perCall {
		if err := c.set(ctx, first, min(perCall, end-first), first); err != nil {
			return err
		}
	}
	return nil
}

// set gives a run of hosts a run of addresses, in one call.
func (c *caddy) set(ctx context.Context, firstHost, count, firstAddress int) error {
	records := make([][]byte, count)
	for i := range records {
		records[i] = fmt.Appendf(nil, `{"host":%q,"type":"A","value":%q}`, label(firstHost+i), address(firstAddress+i))
	}
	body := fmt.Appendf(nil, `{"token":%q,"records":[%s]}`, c.token, bytes.Join(records, []byte(",")))
	_, err := c.call(ctx, http.MethodPost, c.site+"/namedrop/set-records", body)
	return err
}

func (c *caddy) call(ctx context.Context, method, url string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	response, err := httpClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s %s: %s: %s", method, url, response.Status, reply)
	}
	return reply, err
}

var heapAlloc = regexp.MustCompile(`# HeapAlloc = (\d+)`)

// heap returns the bytes in live objects.
func (c *caddy) heap(ctx context.Context) (size float64, err error) {
	var report []byte
	for range 2 { // A sync.Pool survives one collection.
		if report, err = c.call(ctx, http.MethodGet, c.admin+"/debug/pprof/heap?gc=1&debug=1", nil); err != nil {
			return 0, err
		}
	}
	return number(heapAlloc, string(report))
}
