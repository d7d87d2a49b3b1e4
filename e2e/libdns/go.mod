module github.com/caddynamedrop/caddy-namedrop/e2e/libdns

go 1.26.0

replace github.com/caddynamedrop/caddy-namedrop => ../..

require (
	github.com/libdns/libdns v1.2.0-alpha.1
	github.com/caddynamedrop/caddy-namedrop v0.0.0
)

require (
	github.com/gofrs/flock v0.13.0 // indirect
	github.com/miekg/dns v1.1.73 // indirect
	golang.org/x/net v0.60.0 // indirect
	golang.org/x/sys v0.48.0 // indirect
	golang.org/x/text v0.42.0 // indirect
)
