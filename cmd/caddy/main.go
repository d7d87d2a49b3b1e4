// Command caddy is standard Caddy with the namedrop module.
package main

import (
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	_ "github.com/caddyserver/caddy/v2/modules/standard"

	_ "github.com/caddynamedrop/caddy-namedrop"
)

func main() {
	caddycmd.Main()
}
