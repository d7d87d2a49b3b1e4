package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/caddynamedrop/caddy-namedrop/internal/admin"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	// shownDifference is how many added, and how many removed, records an import lists.
	shownDifference = 100
	// largeFile is the size in bytes from which progress is shown.
	largeFile = 1 << 20
)

func init() { subcommands = append(subcommands, importCommand) }

// An importJob sends one file, which it keeps so that both passes get the same.
type importJob struct {
	api         *adminClient
	top         zone.Name
	file        []byte
	out, errOut io.Writer
}

func importCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import <zone> <file>",
		Short: "Replaces a zone's editable records by those of a zone file",
		Long: `Shows how a zone file differs from the editable records of a zone, or of a
claimed name, and then replaces them, all or nothing. Records that the file
lacks are removed. The old host's SOA, apex NS and signatures are skipped.
The file "-" is standard input.`,
		Example: "  caddy namedrop import example.com example.com.zone --dry-run",
	}
	api := newAdminClient(cmd)
	dryRun := cmd.Flags().Bool("dry-run", false, "Show the whole difference, and change nothing")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if len(args) != 2 {
			return errors.New("expected a zone and a file, as in: caddy namedrop import example.com example.com.zone")
		}
		job := importJob{api: api, out: cmd.OutOrStdout(), errOut: cmd.ErrOrStderr()}
		if job.top, err = zone.ParseName(args[0]); err != nil {
			return err
		}
		if args[1] == "-" {
			job.file, err = io.ReadAll(cmd.InOrStdin())
		} else {
			job.file, err = os.ReadFile(args[1])
		}
		if err != nil {
			return fmt.Errorf("reading the zone file: %w", err)
		}
		return job.run(*dryRun)
	}
	return cmd
}

func (j importJob) run(dryRun bool) error {
	switch {
	case dryRun:
		preview, err := j.send("Comparing", url.Values{"dry_run": {"true"}})
		if err != nil {
			return err
		}
		return j.api.print(j.out, preview, describeImport(preview)+"This was a dry run: nothing was changed.\n")
	case j.api.asJSON:
		result, err := j.send("Importing", nil)
		if err != nil {
			return err
		}
		return j.api.print(j.out, result, "")
	}
	return j.showAndApply()
}

func (j importJob) showAndApply() error {
	preview, err := j.send("Comparing", url.Values{"dry_run": {"true"}, "limit": {strconv.Itoa(shownDifference)}})
	if err != nil {
		return err
	}
	if _, err := io.WriteString(j.out, describeImport(preview)); err != nil {
		return err
	}
	outcome := "Nothing to change.\n"
	if preview.Added+preview.Removed > 0 {
		if _, err := j.send("Importing", url.Values{"fingerprint": {preview.Fingerprint}, "limit": {"0"}}); err != nil {
			return err
		}
		outcome = "Imported.\n"
	}
	_, err = io.WriteString(j.out, outcome)
	return err
}

func (j importJob) send(step string, query url.Values) (reply admin.Import, err error) {
	var body io.Reader = bytes.NewReader(j.file)
	if len(j.file) >= largeFile {
		body = &uploadProgress{body: body, size: int64(len(j.file)), step: step, out: j.errOut}
	}
	response, err := j.api.do(http.MethodPut, zoneFilePath(j.top)+"?"+query.Encode(), body)
	if err != nil {
		return reply, err
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&reply); err != nil {
		return reply, fmt.Errorf("reading the admin API's reply: %w", err)
	}
	return reply, nil
}

func describeImport(d admin.Import) string {
	var text strings.Builder
	list := func(sign string, lines []string, total int) {
		for _, line := range lines {
			fmt.Fprintln(&text, sign, line)
		}
		if more := total - len(lines); more > 0 {
			fmt.Fprintf(&text, "%s and %d more; --dry-run lists all\n", sign, more)
		}
	}
	list("-", d.Remove, d.Removed)
	list("+", d.Add, d.Added)
	for _, note := range d.Notes {
		place := fmt.Sprintf("Line %d", note.Line)
		if note.Count > 1 {
			place += fmt.Sprintf(" and %d more", note.Count-1)
		}
		fmt.Fprintf(&text, "%s, %s.\n", place, note.Text)
	}
	fmt.Fprintf(&text, "%s: %d to add, %d to remove, %d unchanged.\n", d.Zone, d.Added, d.Removed, d.Unchanged)
	return text.String()
}

// uploadProgress prints a line for each fifth of the body. The server parses as
// it reads, so this is its progress too.
type uploadProgress struct {
	body               io.Reader
	size, sent, fifths int64
	step               string
	out                io.Writer
}

func (p *uploadProgress) Read(buffer []byte) (int, error) {
	n, err := p.body.Read(buffer)
	p.sent += int64(n)
	if fifths := 5 * p.sent / p.size; fifths > p.fifths {
		p.fifths = fifths
		next := ""
		if p.sent == p.size {
			next = "; waiting for the server"
		}
		_, _ = fmt.Fprintf(p.out, "%s: %d%% of %.1f MiB read%s\n", p.step, 20*fifths, float64(p.size)/(1<<20), next)
	}
	return n, err
}
