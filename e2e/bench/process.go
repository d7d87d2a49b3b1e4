package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// cores are the numbers of the processors that the run may use.
type cores []string

func allowedCores() (cores, error) {
	list, err := procField("/proc/self/status", "Cpus_allowed_list")
	if err != nil {
		return nil, err
	}
	var all cores
	for span := range strings.SplitSeq(list, ",") {
		var first, last int
		if n, err := fmt.Sscanf(span, "%d-%d", &first, &last); n == 0 {
			return nil, fmt.Errorf("reading the list of cores %q: %w", list, err)
		}
		for core := first; core <= max(first, last); core++ {
			all = append(all, strconv.Itoa(core))
		}
	}
	return all, nil
}

// client is the core of dnsperf and of this process.
func (c cores) client() string { return c[len(c)-1] }

// server is a core for each worker, as far as the client leaves any.
func (c cores) server(workers int) string {
	return strings.Join(c[:max(1, min(workers, len(c)-1))], ",")
}

// pin moves all threads of a process to a list of cores.
func pin(ctx context.Context, pid int, cores string) error {
	_, err := output(exec.CommandContext(ctx, "taskset", "--all-tasks", "--pid", "--cpu-list", cores, strconv.Itoa(pid)))
	return err
}

// findProgram looks also in the folders that only root has on its PATH.
func findProgram(name string) string {
	for _, dir := range []string{"", "/usr/local/sbin", "/usr/sbin", "/sbin"} {
		if path, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
			return path
		}
	}
	return name // Running it tells what is missing.
}

func output(cmd *exec.Cmd) (string, error) {
	text, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd, err, text)
	}
	return string(text), nil
}

// procField returns the value of the first line "name: value" in a file.
func procField(file, name string) (string, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return "", err
	}
	match := regexp.MustCompile(`(?m)^` + name + `\s*:\s*(.*)$`).FindSubmatch(text)
	if match == nil {
		return "", fmt.Errorf("%s has no %s", file, name)
	}
	return string(match[1]), nil
}

// family returns a process and its descendants.
func family(pid int) []int {
	children := map[string][]int{}
	entries, _ := os.ReadDir("/proc") // allowedCores has read from it.
	for _, entry := range entries {
		if child, err := strconv.Atoi(entry.Name()); err == nil {
			parent, _ := procField("/proc/"+entry.Name()+"/status", "PPid") // It may have ended.
			children[parent] = append(children[parent], child)
		}
	}
	pids := []int{pid}
	for i := 0; i < len(pids); i++ {
		pids = append(pids, children[strconv.Itoa(pids[i])]...)
	}
	return pids
}

// cpuTime adds up the user and system time of a family's threads. It reads
// schedstat, which counts nanoseconds where stat counts ticks.
func cpuTime(pid int) (total time.Duration, err error) {
	for _, member := range family(pid) {
		files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", member)) // The pattern is valid.
		for _, file := range files {
			text, _ := os.ReadFile(file) // The thread may have ended.
			first, _, _ := strings.Cut(string(text), " ")
			if spent, err := strconv.ParseInt(first, 10, 64); err == nil {
				total += time.Duration(spent)
			}
		}
	}
	if total == 0 {
		return 0, fmt.Errorf("/proc shows no CPU time for process %d", pid)
	}
	return total, nil
}
