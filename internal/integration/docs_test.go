package integration

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/caddynamedrop/caddy-namedrop/internal/testcaddy"
)

const root = "../.."

// A snippet is a code block of the docs, or an example file. docs/architecture.md
// says what each info string means.
type snippet struct{ place, info, text string }

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

// find returns the files that match patterns below the root. Each must match one.
func find(t *testing.T, patterns ...string) (paths []string) {
	t.Helper()
	for _, pattern := range patterns {
		matches, err := filepath.Glob(filepath.Join(root, pattern))
		if len(matches) == 0 {
			t.Fatalf("nothing matches %s: %v", pattern, err)
		}
		paths = append(paths, matches...)
	}
	return paths
}

var codeBlock = regexp.MustCompile("(?ms)^[ \t]*```([^\n]*)\n(.*?)^[ \t]*```$")

func snippets(t *testing.T) (all []snippet) {
	t.Helper()
	for _, path := range find(t, "caddyfile/examples/*.caddyfile") {
		all = append(all, snippet{filepath.Base(path), "caddyfile", read(t, path)})
	}
	for _, path := range find(t, "*.md", "docs/*.md") {
		page := read(t, path)
		for _, at := range codeBlock.FindAllStringSubmatchIndex(page, -1) {
			place := fmt.Sprintf("%s:%d", filepath.Base(path), 1+strings.Count(page[:at[0]], "\n"))
			all = append(all, snippet{place, strings.ToLower(strings.TrimSpace(page[at[2]:at[3]])), page[at[4]:at[5]]})
		}
	}
	return all
}

var looksLikeCaddyfile = regexp.MustCompile(`(?m)^\s*namedrop\w*( .*)? \{$`)

// config returns the whole config that s stands for, or "" if it is none.
func (s snippet) config() (string, error) {
	switch s.info {
	case "caddyfile", "caddyfile plugin":
		return s.text, nil
	case "caddyfile app":
		return complete(s.text, ""), nil
	case "caddyfile zone":
		return complete("zone example.com {\n"+s.text+"}\n", ""), nil
	case "caddyfile site":
		return complete("", s.text), nil
	case "json":
		if !strings.Contains(s.text, `"apps"`) {
			return "", nil
		}
		return s.text, json.Unmarshal([]byte(s.text), new(json.RawMessage))
	}
	if strings.HasPrefix(s.info, "caddy") || s.info != "text" && looksLikeCaddyfile.MatchString(s.text) {
		return "", fmt.Errorf("a config with the info string %q is not loaded; see docs/architecture.md", s.info)
	}
	return "", nil
}

// complete makes a Caddyfile around lines for the global option and for a site.
func complete(app, site string) string {
	for option, value := range map[string]string{
		"url": "https://dns.example.com", "nameserver": "ns1.example.com 192.0.2.53", "zone": "example.test",
	} {
		if !regexp.MustCompile(`(?m)^\s*` + option + `\s`).MatchString(app) {
			app += option + " " + value + "\n"
		}
	}
	return "{\nnamedrop {\n" + app + "}\n}\ndns.example.com {\n" + cmp.Or(site, "namedrop\n") + "}\n"
}

var variable = regexp.MustCompile(`\{(?:env\.|\$)(\w+)\}`)

// environment gives each variable in a config a value of the kind that its name suggests.
func environment(config string) (env []string) {
	for _, match := range variable.FindAllStringSubmatch(config, -1) {
		name, value := match[1], strings.Repeat("c2VjcmV0", 6)
		if strings.HasSuffix(name, "HASH") {
			value = "%HASH%"
		} else if strings.HasSuffix(name, "IP") || strings.HasSuffix(name, "ADDRESS") {
			value = "192.0.2.53"
		}
		env = append(env, name+"="+value)
	}
	return env
}

// loadSnippet runs `caddy validate`, which provisions every module but starts
// none, so that public names and ports are harmless.
func loadSnippet(t *testing.T, s snippet) {
	t.Helper()
	text, err := s.config()
	if err != nil {
		t.Errorf("%s: %v", s.place, err)
	}
	if text == "" || err != nil {
		return
	}
	t.Run(s.place, func(t *testing.T) {
		t.Parallel()
		files := make(map[string]string)
		for _, path := range find(t, "internal/integration/testdata/*") {
			files[filepath.Base(path)] = read(t, path)
		}
		c := testcaddy.New(t, testcaddy.Config{Text: text, Env: environment(text), Files: files})
		result := c.Run(t, "", "validate", "--config", c.ConfigFile)
		lacksPlugin := s.info == "caddyfile plugin" && strings.Contains(result.Stderr, "module not registered")
		if result.ExitCode != 0 && !lacksPlugin {
			t.Errorf("%s\n%s", text, result.Stderr)
		}
	})
}

func TestEveryConfigInTheDocsLoads(t *testing.T) {
	for _, s := range snippets(t) {
		loadSnippet(t, s)
	}
}

func TestFragmentsInTheDocsAreCompletedToConfigsThatLoad(t *testing.T) {
	for info, text := range map[string]string{
		"caddyfile app":  "nameserver ns.example.net\nuser bob {env.BOB_HASH}\n",
		"caddyfile zone": "file example.com.zone\nrecord home A {env.HOME_IP}\n",
		"caddyfile site": "namedrop {\nbase_path /dns\n}\n",
	} {
		loadSnippet(t, snippet{info, info, text})
	}
}

var (
	link        = regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]+))?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchor = regexp.MustCompile(`[^\w -]`)
)

// prose returns a page without its code blocks.
func prose(t *testing.T, path string) string {
	t.Helper()
	return codeBlock.ReplaceAllString(read(t, path), "")
}

// anchors returns the anchors that GitHub makes of a page's headings.
func anchors(page string) (all []string) {
	for _, match := range heading.FindAllStringSubmatch(page, -1) {
		all = append(all, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return all
}

func TestLinksInTheDocsLeadToFilesAndHeadings(t *testing.T) {
	for _, path := range find(t, "*.md", "docs/*.md") {
		for _, match := range link.FindAllStringSubmatch(prose(t, path), -1) {
			target, anchor := filepath.Join(filepath.Dir(path), cmp.Or(match[1], filepath.Base(path))), match[2]
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", filepath.Base(path), err)
			} else if anchor != "" && !slices.Contains(anchors(prose(t, target)), anchor) {
				t.Errorf("%s: %s has no heading for #%s", filepath.Base(path), filepath.Base(target), anchor)
			}
		}
	}
}
