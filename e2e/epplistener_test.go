package e2e

import (
	"crypto/tls"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

type eppConn struct{ *tls.Conn }

// dialEPP waits for the certificate, and checks only that it is for host.
func dialEPP(t *testing.T, address, host string) (c eppConn) {
	t.Helper()
	testcaddy.Eventually(t, func() (err error) {
		c.Conn, err = tls.Dial("tcp", address, &tls.Config{InsecureSkipVerify: true})
		return err
	})
	t.Cleanup(func() { c.Close() })
	if err := c.ConnectionState().PeerCertificates[0].VerifyHostname(host); err != nil {
		t.Fatal(err)
	}
	c.want(t, "", "<greeting>")
	return c
}

// want sends a command, if any, and reads a frame.
func (c eppConn) want(t *testing.T, command, text string) {
	t.Helper()
	_ = c.SetDeadline(time.Now().Add(testcaddy.Patience))
	if command != "" {
		frame := `<epp xmlns="urn:ietf:params:xml:ns:epp-1.0"><command>` + command + `</command></epp>`
		_, _ = c.Write(append(binary.BigEndian.AppendUint32(nil, uint32(4+len(frame))), frame...))
	}
	var size uint32
	err := binary.Read(c, binary.BigEndian, &size)
	if got, _ := io.ReadAll(io.LimitReader(c, int64(size)-4)); !strings.Contains(string(got), text) {
		t.Fatalf("%s: got %q (%v), want %s", command, got, err, text)
	}
}

func TestEPPLivesThroughReloadsWithoutASiteOfItsOwn(t *testing.T) {
	address := fmt.Sprint("127.0.0.1:", testcaddy.FreePort(t))
	config := func(users string) testcaddy.Config {
		return testcaddy.Config{Text: `{
			admin 127.0.0.1:%ADMIN%
			storage file_system "%STORAGE%"
			skip_install_trust
			acme_ca https://127.0.0.1:%HTTPS%/no-ca
			namedrop {
				url https://epp.localhost
				listen 127.0.0.1:%DNS%
				nameserver ns1.example.com 192.0.2.53
				zone example.com
				user stays %HASH%
				` + users + `
				epp {
					listen ` + address + `
				}
			}
		}`}
	}
	c := testcaddy.Start(t, config("user goes %HASH%"))
	logIn := func(user string) eppConn {
		conn := dialEPP(t, address, "epp.localhost")
		conn.want(t, "<login><clID>"+user+"</clID><pw>"+testcaddy.Password+"</pw></login>", `code="1000"`)
		return conn
	}
	stays, goes := logIn("stays"), logIn("goes")

	second := testcaddy.New(t, config(""))
	if got := second.Run(t, "", "validate", "--config", second.ConfigFile); got.ExitCode != 0 {
		t.Errorf("validate minds the taken port: %s", got.Stderr)
	}
	if got := second.FailToStart(t); !strings.Contains(got, "listening for EPP on "+address) {
		t.Errorf("a second Caddy on the port says: %s", got)
	}

	const check = `<check><check xmlns="urn:ietf:params:xml:ns:domain-1.0"><name>shop.example.com</name></check></check>`
	failing := config("")
	failing.Text = strings.Replace(failing.Text, address, address+" "+c.DNSAddress(), 1)
	if got := c.TryReload(t, failing); !strings.Contains(got.Stderr, "listening for EPP on "+c.DNSAddress()) {
		t.Errorf("a reload with a taken port says: %s", got.Stderr)
	}
	goes.want(t, check, `code="1000"`)

	c.Reload(t, config(""))
	stays.want(t, check, `code="1000"`)
	goes.want(t, check, `code="2501"`)
	logIn("stays")

	c.Reload(t, testcaddy.Config{})
	if _, err := io.ReadAll(stays); err != nil {
		t.Errorf("the session outlives its listener: %v", err)
	}
	if conn, err := net.Dial("tcp", address); err == nil {
		conn.Close()
		t.Error("the port is still open")
	}
}
