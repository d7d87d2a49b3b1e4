// Package e2e tests the whole binary against other people's programs. It is a
// module of its own, so that their libraries stay out of users' builds, and one
// package, so that Caddy is linked once. A program's helpers are in internal/.
package e2e

import (
	"testing"

	_ "github.com/caddyserver/caddy/v2/modules/standard"

	_ "github.com/caddynamedrop/caddy-namedrop"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestMain(m *testing.M) { testcaddy.Main(m) }
