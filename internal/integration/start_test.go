package integration

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

// hold binds an address until the test ends, as another program would.
func hold(t *testing.T, network, address string) {
	t.Helper()
	testcaddy.Eventually(t, func() (err error) {
		var socket io.Closer
		if network == "udp" {
			socket, err = net.ListenPacket(network, address)
		} else {
			socket, err = net.Listen(network, address)
		}
		if err == nil {
			t.Cleanup(func() { socket.Close() })
		}
		return err
	})
}

func TestValidateBindsNothingAndWritesNothing(t *testing.T) {
	t.Parallel()
	// In the default config, Caddy itself would store a CA.
	text := strings.Replace(jsonConfig, `"url"`, `"print_login_links": true, "url"`, 1)
	c := testcaddy.New(t, testcaddy.Config{Text: text})
	hold(t, "udp", c.DNSAddress())
	hold(t, "tcp", c.DNSAddress())
	result := c.Run(t, "", "validate", "--config", c.ConfigFile)
	wantText(t, result.Stdout+result.Stderr, "Valid configuration")
	if written, err := os.ReadDir(c.Storage); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the storage was made, with %v: %v", written, err)
	}
}

func TestAHeldPortFailsTheStartAndIsNamed(t *testing.T) {
	t.Parallel()
	for _, network := range []string{"udp", "tcp"} {
		t.Run(network, func(t *testing.T) {
			c := testcaddy.New(t, testcaddy.Config{})
			hold(t, network, c.DNSAddress())
			wantText(t, c.FailToStart(t), network+"/"+c.DNSAddress(), "holds the port")
		})
	}
}

func TestASecondCaddyCannotShareThePort(t *testing.T) {
	t.Parallel()
	first := testcaddy.Start(t, testcaddy.Config{})
	second := testcaddy.New(t, testcaddy.Config{App: "listen " + first.DNSAddress()})
	wantText(t, second.FailToStart(t), first.DNSAddress(), "another Caddy")
}

func TestAReloadThatCannotBindLeavesTheOldConfigWorking(t *testing.T) {
	t.Parallel()
	c, grant := startWithRecord(t, testcaddy.Config{})
	held := fmt.Sprint("127.0.0.1:", testcaddy.FreePort(t))
	hold(t, "tcp", held)
	wantText(t, c.TryReload(t, testcaddy.Config{App: "listen " + held, Zone: "record new A 192.0.2.9"}).Stderr, held)

	c.WantAnswer(t, "new.example.com", dns.TypeA)
	setAddress(t, c, grant.Token, "192.0.2.2").Want(t, http.StatusOK)
	c.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.2")
	c.Grant(t, "other")
}

func TestTheLocalExamplePrintsALinkThatSignsItsOwnerIn(t *testing.T) {
	t.Parallel()
	example := read(t, filepath.Join(root, "caddyfile", "examples", "local.caddyfile"))
	c := testcaddy.Start(t, testcaddy.Config{
		Host: "localhost",
		Text: strings.NewReplacer(":8053", ":%HTTP%", ":5053", ":%DNS%").Replace(example),
	})
	var link string
	testcaddy.Eventually(t, func() error {
		if link = regexp.MustCompile(regexp.QuoteMeta(c.URL) + `/namedrop/[^\s"]+`).FindString(c.Log()); link == "" {
			return errors.New("no link was printed")
		}
		return nil
	})
	c.Browser().Get(t, link).Want(t, http.StatusOK, "Signed in as", "example.test")
	setAddress(t, c, c.GrantIn(t, "example.test", "blog", "namedrop-hosts").Token, "192.0.2.7").Want(t, http.StatusOK)
	c.WantAnswer(t, "blog.example.test", dns.TypeA, "192.0.2.7")
}
