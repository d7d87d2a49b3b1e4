package caddyfile

// These modules parse their own options, which the golden files cover too.
import _ "github.com/caddynamedrop/caddy-namedrop/internal/certs"
