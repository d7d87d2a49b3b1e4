// Package namedrop is a Caddy app that lets the owner of a domain hand part of
// it to an app, and answers for the result as an authoritative DNS server.
//
// Importing it registers all of its Caddy modules. Only commands and tests import it.
package namedrop

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"sync"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	_ "github.com/caddynamedrop/caddy-namedrop/caddyfile"
	"github.com/caddynamedrop/caddy-namedrop/dnsserver"
	"github.com/caddynamedrop/caddy-namedrop/internal/access"
	_ "github.com/caddynamedrop/caddy-namedrop/internal/admin"
	"github.com/caddynamedrop/caddy-namedrop/internal/alias"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	_ "github.com/caddynamedrop/caddy-namedrop/internal/certs"
	_ "github.com/caddynamedrop/caddy-namedrop/internal/cli"
	"github.com/caddynamedrop/caddy-namedrop/internal/config"
	"github.com/caddynamedrop/caddy-namedrop/internal/epp"
	"github.com/caddynamedrop/caddy-namedrop/internal/observe"
	"github.com/caddynamedrop/caddy-namedrop/internal/resolver"
	"github.com/caddynamedrop/caddy-namedrop/internal/service"
	"github.com/caddynamedrop/caddy-namedrop/internal/transfer"
	"github.com/caddynamedrop/caddy-namedrop/internal/update"
	"github.com/caddynamedrop/caddy-namedrop/storage"
)

func init() { caddy.RegisterModule(new(App)) }

// App holds zones, grants and sign-ins in Caddy's storage, and answers DNS
// queries for the zones. The `namedrop` HTTP handler serves its API.
type App struct {
	config.Config
	host

	ctx            caddy.Context
	log            *zap.Logger
	settings       *config.Settings
	service        *service.Service
	observer       *observe.Observer
	releaseAliases func()
	eppTLS         *tls.Config // nil without epp

	store      *storage.Store
	updater    dnsserver.Updater // nil without dns_update
	dns        *dnsserver.Server
	epp        *epp.Server
	stopUpkeep context.CancelFunc
	upkeep     sync.WaitGroup
}

type host = service.Host

// CaddyModule returns the Caddy module information.
func (*App) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: service.AppName, New: func() caddy.Module { return new(App) }}
}

// Provision checks the config. It binds no port and writes nothing.
func (a *App) Provision(ctx caddy.Context) (err error) {
	if a.settings, err = config.Resolve(&a.Config); err != nil {
		return err
	}
	a.ctx, a.log = ctx, ctx.Logger()
	opts := authority.Options{
		Catalog: a.settings.Catalog, Limits: a.settings.Limits, Log: a.log,
		Passwords: map[access.User]authority.Password{}, Providers: a.settings.Providers,
	}
	if a.observer, err = observe.New(ctx); err != nil {
		return err
	}
	opts.Locker, opts.Witness = ctx.Storage(), a.observer
	if opts.Hosts, err = config.LoadProviders(ctx, &a.Config); err != nil {
		return err
	}
	for user, password := range a.settings.Passwords {
		opts.Passwords[user] = password
	}
	if active, err := service.Of(caddy.ActiveContext()); err == nil {
		opts.Previous = active.Authority
	}
	a.service = &service.Service{Authority: authority.New(opts), URL: a.settings.URL, Listening: make(chan struct{})}
	a.service.DNS.Host, a.service.DNS.Port = a.settings.DNSHost, a.settings.DNSPort
	a.service.Resolver = resolver.New(a.settings.Resolvers...)
	a.service.Aliases, a.releaseAliases = alias.Share(a.service.Resolver, a.log.Named("alias"))
	if a.settings.DNSUpdate {
		a.updater = update.New(a.service.Authority, a.log.Named("update"))
		a.service.OfferDoor(service.DoorUpdate, "")
	}
	service.Provide(&a.host, a.service)
	if a.EPP != nil {
		a.eppTLS, err = epp.ProvisionTLS(ctx, a.settings.URL.Hostname())
	}
	return err
}

// Start loads the state and answers DNS queries.
func (a *App) Start() (err error) {
	if a.store, err = storage.Open(a.ctx, a.ctx.Storage(), a.log.Named("storage")); err != nil {
		return fmt.Errorf("loading the stored state: %w", err)
	}
	a.observer.Watch(a.store)
	a.service.Attach(a.store)
	a.dns, err = dnsserver.Start(a.ctx, dnsserver.Options{
		Listen: a.settings.Listen, Source: a.service.Authority, Outside: a.service.Aliases, Log: a.log.Named("dns"),
		CookieSecret: a.store.Secret("DNS cookies"), ResponseRate: a.settings.Limits.ResponseRate,
		Primary: transfer.Primary{Policies: a.settings.Transfers, Source: a.service.Authority}, Updater: a.updater,
	})
	if err == nil && a.eppTLS != nil {
		a.epp, err = epp.Start(a.ctx, epp.Options{
			Listen: a.settings.EPPListen, TLS: a.eppTLS, Authority: a.service.Authority, Log: a.log.Named("epp"),
		})
	}
	if err != nil {
		return errors.Join(err, a.Stop())
	}
	close(a.service.Listening)
	if a.service.LacksRedirects() {
		a.log.Warn("namedrop_domain_connect has the option redirect, but no site has the directive namedrop_redirects, so visitors will not be redirected")
	}
	var ctx context.Context
	ctx, a.stopUpkeep = context.WithCancel(a.ctx)
	a.upkeep.Go(func() {
		if a.service.AwaitActive(ctx) {
			go a.observer.Deliver(ctx) // Stop must not wait for a subscriber.
			if a.settings.PrintLoginLinks {
				a.service.PrintLoginLinks(ctx, a.settings.OwnersWithoutPassword(), a.log)
			}
			a.upkeep.Go(func() { a.dns.Notify(ctx) })
			for apex := range a.settings.Transfers {
				a.upkeep.Go(func() { a.service.Flatten(ctx, apex, a.service.Aliases) })
			}
			a.service.Maintain(ctx)
		}
	})
	return nil
}

// Stop hands the sockets and the state to the next config, or closes them.
func (a *App) Stop() (err error) {
	if a.stopUpkeep != nil {
		a.stopUpkeep()
		a.upkeep.Wait()
	}
	if a.dns != nil {
		err = a.dns.Stop()
	}
	if a.epp != nil {
		err = errors.Join(err, a.epp.Stop())
	}
	if a.store != nil {
		err = errors.Join(err, a.store.Close())
	}
	return err
}

// Cleanup stops the app, since Caddy does not after every failed load.
func (a *App) Cleanup() error {
	if a.releaseAliases != nil {
		defer a.releaseAliases()
	}
	return a.Stop()
}

var (
	_ caddy.App          = (*App)(nil)
	_ caddy.Provisioner  = (*App)(nil)
	_ caddy.CleanerUpper = (*App)(nil)
)
