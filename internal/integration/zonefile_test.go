package integration

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const zoneFileRoute = "/namedrop/zones/example.com/file"

func TestAZoneMovesInFromTheCommandLine(t *testing.T) {
	const file = "\ufeff@ 3600 soa old.example.net. me 1 2 3 4 5\r\n@ ns old.example.net.\r\n@ alias www\r\nwww a 192.0.2.7 ; f\xfcr"
	c, _ := startWithRecord(t, testcaddy.Config{Zone: "record fixed A 192.0.2.9", Files: map[string]string{"old.zone": file}})
	run := func(stdin string, args ...string) testcaddy.Result {
		t.Helper()
		result := c.Run(t, stdin, append([]string{"namedrop"}, args...)...)
		if result.ExitCode != 0 {
			t.Fatalf("%v: %s", args, result.Stderr)
		}
		return result
	}
	difference := []string{"- app.example.com. 300 IN A 192.0.2.1", "+ www.example.com. 3600 IN A 192.0.2.7", "Line 1 and 1 more, skipped: SOA"}
	wantText(t, run("", "import", "Example.COM.", "old.zone", "--dry-run").Stdout, difference...)
	c.WantAnswer(t, "app.example.com", dns.TypeA, "192.0.2.1")

	wantText(t, run("", "import", "example.com", "old.zone").Stdout, append(difference, "Imported.")...)
	c.Restart(t)
	c.WantAnswer(t, "app.example.com", dns.TypeA)
	c.WantAnswer(t, "example.com", dns.TypeA, "192.0.2.7")
	c.WantAnswer(t, "example.com", dns.TypeNS, "ns1.example.com.")

	exported := run("", "export", "example.com").Stdout
	wantText(t, exported, "IN ALIAS www.example.com.", "192.0.2.9 ; fixed")
	wantText(t, run(exported, "import", "example.com", "-", "--json").Stdout, `"added": 0`, `"removed": 0`, `"unchanged": 2`)
	if again := run("", "export", "example.com").Stdout; again != exported {
		t.Errorf("the export was\n%s\nand is now\n%s", exported, again)
	}

	var large strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&large, "h%d TXT %0250d\n", i, i)
	}
	if result := c.Run(t, "a A 1\n"+large.String(), "namedrop", "import", "example.com", "-"); result.ExitCode == 0 || !strings.Contains(result.Stderr, "line 1: ") {
		t.Errorf("a faulty file gave %+v", result)
	}
	result := run(large.String(), "import", "example.com", "-")
	wantText(t, result.Stdout, "+ and 4900 more", "5000 to add, 2 to remove")
	wantText(t, result.Stderr, "Comparing: 20%", "Importing: 100%")
}

func TestTheZoneFileRouteRefusesWithoutChangingAnything(t *testing.T) {
	c, _ := startWithRecord(t, testcaddy.Config{App: "limits {\nzone_file 1KiB\n}"})
	const good = "www A 192.0.2.7\n"
	for _, test := range []struct {
		path, body string
		status     int
		want       string
	}{
		{zoneFileRoute + "?dry_run", good, http.StatusOK, `"removed":1`},
		{zoneFileRoute + "?dryrun=true", good, http.StatusBadRequest, "dry_run"},
		{zoneFileRoute + "?dry_run=perhaps", good, http.StatusBadRequest, "perhaps"},
		{zoneFileRoute + "?fingerprint=00", good, http.StatusConflict, "since the preview"},
		{zoneFileRoute, "", http.StatusBadRequest, "no records"},
		{zoneFileRoute, good + "$INCLUDE other.zone", http.StatusBadRequest, "line 2: $INCLUDE"},
		{zoneFileRoute, good + "www CNAME app", http.StatusBadRequest, "line 2: "},
		{zoneFileRoute, strings.Repeat(good, 65), http.StatusRequestEntityTooLarge, "zone_file"},
		{"/namedrop/zones/example.net/file", good, http.StatusNotFound, "example.net"},
	} {
		c.Admin(t, http.MethodPut, test.path, test.body).Want(t, test.status, test.want)
	}
	c.Admin(t, http.MethodGet, zoneFileRoute, "").Want(t, http.StatusOK, "app.example.com. 300 IN A 192.0.2.1")
}
