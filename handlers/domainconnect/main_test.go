package domainconnect_test

import (
	"testing"

	_ "github.com/caddyserver/caddy/v2/modules/standard"

	_ "github.com/caddynamedrop/caddy-namedrop"
	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

func TestMain(m *testing.M) { testcaddy.Main(m) }
