package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A load is how dnsperf sends a workload.
type load struct {
	*workload
	duration time.Duration
	rate     int // 0 is as fast as the replies come
	flags    []string
}

// An outcome is what came of a load.
type outcome struct {
	answered, lost, perSecond, replySize float64
	// latencies are in microseconds, and need the flag -v.
	latencies []float64
}

var (
	answeredLine  = regexp.MustCompile(`Queries completed:\s+(\d+)`)
	lostLine      = regexp.MustCompile(`Queries lost:\s+(\d+)`)
	perSecondLine = regexp.MustCompile(`Queries per second:\s+([\d.]+)`)
	sizeLine      = regexp.MustCompile(`Average packet size:.*response (\d+)`)
	codeCount     = regexp.MustCompile(`([A-Z]+) (\d+) \([\d.]+%\)`)
)

// send runs dnsperf, and fails unless the response codes fit the workload.
func (b *bench) send(ctx context.Context, s *server, l load) (*outcome, error) {
	// Several source ports, so that SO_REUSEPORT gives each worker a share.
	args := []string{"-s", "127.0.0.1", "-p", strconv.Itoa(s.port), "-d", l.file, "-c", "16", "-l", fmt.Sprintf("%f", l.duration.Seconds())}
	if l.rate > 0 {
		args = append(args, "-Q", strconv.Itoa(l.rate))
	}
	// A file, since reading a pipe would compete with dnsperf for its core.
	report, err := os.Create(s.path("dnsperf"))
	if err != nil {
		return nil, err
	}
	defer report.Close()
	cmd := exec.CommandContext(ctx, "dnsperf", append(args, l.flags...)...)
	cmd.Stdout, cmd.Stderr = report, report
	runErr := cmd.Run()
	text, err := os.ReadFile(report.Name())
	if runErr != nil {
		return nil, fmt.Errorf("%s: %w\n%.2000s", cmd, runErr, text)
	}
	if err != nil {
		return nil, err
	}
	o, err := parseOutcome(string(text), l.mix)
	if err != nil {
		return nil, fmt.Errorf("dnsperf against %s: %w", s.name, err)
	}
	return o, nil
}

func parseOutcome(report string, m mix) (_ *outcome, err error) {
	var o outcome
	queries, summary, _ := strings.Cut(report, "Statistics:")
	for line, into := range map[*regexp.Regexp]*float64{
		answeredLine: &o.answered, lostLine: &o.lost, perSecondLine: &o.perSecond, sizeLine: &o.replySize,
	} {
		if *into, err = number(line, summary); err != nil {
			return nil, err
		}
	}
	codes := map[string]float64{}
	for _, match := range codeCount.FindAllStringSubmatch(summary, -1) {
		codes[match[1]], _ = strconv.ParseFloat(match[2], 64) // The pattern admits only digits.
	}
	off := math.Abs(codes["NXDOMAIN"] - o.answered*float64(m.noName)/10)
	if o.answered == 0 || codes["NOERROR"]+codes["NXDOMAIN"] != o.answered || off > o.lost+float64(m.noName) {
		return nil, fmt.Errorf("the response codes do not fit the queries:%s", summary)
	}
	for line := range strings.Lines(queries) {
		// An answered query is "> NOERROR name A 0.000042", a lost one "> T name A".
		if fields := strings.Fields(line); len(fields) == 5 && fields[0] == ">" {
			if seconds, err := strconv.ParseFloat(fields[4], 64); err == nil {
				o.latencies = append(o.latencies, seconds*1e6)
			}
		}
	}
	return &o, nil
}

// number returns what the pattern's group matches in a report.
func number(pattern *regexp.Regexp, report string) (float64, error) {
	match := pattern.FindStringSubmatch(report)
	if match == nil {
		return 0, fmt.Errorf("nothing matches %s in the report", pattern)
	}
	return strconv.ParseFloat(match[1], 64)
}
