package client_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"

	"github.com/libdns/libdns"

	"github.com/caddynamedrop/caddy-namedrop/client"
)

func Example() {
	ctx := context.Background()
	server := client.Server{URL: "https://dns.example.com"}
	consent, err := server.NewConsent("https://app.example.org/callback", "namedrop-hosts")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("Open", consent.URL)

	// A web app takes this from the request to its callback: r.URL.String().
	var callback string
	if _, err := fmt.Scanln(&callback); err != nil {
		log.Fatal(err)
	}
	credential, err := consent.Finish(ctx, callback)
	if err != nil {
		log.Fatal(err)
	}
	if err := credential.Save(ctx, "credential.json"); err != nil {
		log.Fatal(err)
	}

	provider := client.Provider{CredentialFile: "credential.json"}
	_, err = provider.SetRecords(ctx, credential.Name, []libdns.Record{
		libdns.Address{Name: "@", IP: netip.MustParseAddr("192.0.2.7")},
	})
	if err != nil {
		log.Fatal(err)
	}
}
