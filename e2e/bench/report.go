package main

import (
	"cmp"
	"context"
	"debug/buildinfo"
	"fmt"
	"math"
	"os/exec"
	"regexp"
	"slices"
	"strings"
)

var version = regexp.MustCompile(`(?i)version (\S+)`)

func (b *bench) printMachine(ctx context.Context) error {
	build, err := buildinfo.ReadFile(b.caddy)
	if err != nil {
		return err
	}
	model, _ := procField("/proc/cpuinfo", "model name") // Not every architecture has one.
	line := fmt.Sprintf("%s, %d cores; %s", cmp.Or(model, "Unknown processor"), len(b.cores), build.GoVersion)
	programs := []peer{{name: "dnsperf", program: "dnsperf", versionFlag: "-h"}}
	for _, name := range b.peers.chosen {
		programs = append(programs, peers[name])
	}
	for _, p := range programs {
		text, err := output(exec.CommandContext(ctx, findProgram(p.program), p.versionFlag))
		if err != nil {
			return err
		}
		if match := version.FindStringSubmatch(text); match != nil {
			line += ", " + p.name + " " + match[1]
		}
	}
	fmt.Printf("%s. %d names; %d rounds of %s.\n", line, b.names, b.rounds, b.duration)
	return nil
}

// A table is rows of cells, the first of them headings.
type table [][]string

func (t *table) add(cells ...string) { *t = append(*t, cells) }

// print writes the table as Markdown.
func (t table) print(title string) {
	fmt.Printf("\n## %s\n\n", title)
	for i, row := range t {
		fmt.Printf("| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Println(strings.Repeat("|---", len(row)) + "|")
		}
	}
}

// samples are the measurements of one quantity.
type samples []float64

func (s samples) percentile(p float64) float64 {
	return slices.Sorted(slices.Values(s))[int(math.Ceil(float64(len(s))*p/100))-1]
}

func (s samples) median() float64 { return s.percentile(50) }

// ratio compares round by round, so that a slow spell of the machine cancels
// out, and gives the median with the range.
func (s samples) ratio(base samples) string {
	ratios := make(samples, len(s))
	for i := range s {
		ratios[i] = s[i] / base[i]
	}
	return fmt.Sprintf("%.2f (%.2f–%.2f)", ratios.median(), slices.Min(ratios), slices.Max(ratios))
}
