package testcaddy

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/crypto/bcrypt"
)

// The default config has this zone, owned by this user.
const (
	Zone     = "example.com"
	Owner    = "alice"
	Password = "correct horse"
)

// Config describes a Caddy. The zero Config serves [Zone] from ns1.example.com,
// with the namedrop directive on plain HTTP.
//
// In every text, these are filled in:
//
//	%HTTP% %HTTPS% %DNS% %ADMIN%   ports on 127.0.0.1
//	%URL%                          the site's origin
//	%DIR% %STORAGE%                the working and storage folders
//	%HASH%                         a hash of [Password]
type Config struct {
	// Global, App and Zone are more lines for the global options, the namedrop
	// option and its zone.
	Global, App, Zone string
	// Site replaces the site's one directive, namedrop.
	Site string
	// Sites are more site blocks. One with HTTPS must name an issuer on loopback.
	Sites string
	// Host is the site's name, if not 127.0.0.1. Clients reach it on loopback.
	Host string
	// HTTPS serves the site with a certificate from Caddy's internal CA.
	HTTPS bool

	// Text is a whole Caddyfile or JSON config, in place of the default one. Its
	// admin endpoint and storage are this Caddy's own unless it says otherwise.
	Text string

	// Storage is another Caddy's storage folder, to share it.
	Storage string
	// Env holds more environment variables, as NAME=value.
	Env []string
	// Files are written to the working folder, by name.
	Files map[string]string
}

func (config Config) text() string {
	if config.Text != "" {
		return config.Text
	}
	site := cmp.Or(config.Site, "namedrop")
	if config.HTTPS {
		site += "\ntls internal"
	}
	return `{
	admin 127.0.0.1:%ADMIN%
	http_port %HTTP%
	https_port %HTTPS%
	default_bind 127.0.0.1
	storage file_system "%STORAGE%"
	auto_https disable_redirects
	skip_install_trust
	grace_period 1s
	` + config.Global + `
	namedrop {
		url %URL%
		listen 127.0.0.1:%DNS%
		nameserver ns1.example.com 192.0.2.53
		user ` + Owner + ` %HASH%
		zone ` + Zone + ` {
			owner ` + Owner + `
			` + config.Zone + `
		}
		` + config.App + `
	}
}

%URL% {
	` + site + `
}
` + config.Sites + "\n"
}

var passwordHash = sync.OnceValue(func() string {
	hash, err := bcrypt.GenerateFromPassword([]byte(Password), bcrypt.MinCost)
	if err != nil {
		panic(err)
	}
	return string(hash)
})

// Expand fills in the variables that [Config] lists.
func (c *Caddy) Expand(text string) string {
	return strings.NewReplacer(
		"%HTTP%", strconv.Itoa(c.Ports.HTTP), "%HTTPS%", strconv.Itoa(c.Ports.HTTPS),
		"%DNS%", strconv.Itoa(c.Ports.DNS), "%ADMIN%", strconv.Itoa(c.Ports.Admin),
		"%URL%", c.URL, "%DIR%", filepath.ToSlash(c.Dir), "%STORAGE%", filepath.ToSlash(c.Storage),
		"%HASH%", passwordHash(),
	).Replace(text)
}

// configure writes the config for the next start or reload.
func (c *Caddy) configure(config Config) error {
	c.config = config
	host := cmp.Or(config.Host, loopback)
	c.URL = "http://" + host + ":" + strconv.Itoa(c.Ports.HTTP)
	if config.HTTPS {
		c.URL = "https://" + host + ":" + strconv.Itoa(c.Ports.HTTPS)
	}
	for name, text := range config.Files {
		if err := os.WriteFile(filepath.Join(c.Dir, name), []byte(c.Expand(text)), 0o600); err != nil {
			return err
		}
	}
	text := []byte(c.Expand(config.text()))
	c.ConfigFile = filepath.Join(c.Dir, "Caddyfile")
	if json.Valid(text) {
		c.ConfigFile = filepath.Join(c.Dir, "caddy.json")
	}
	return os.WriteFile(c.ConfigFile, text, 0o600)
}
