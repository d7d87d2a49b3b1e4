package cli

import (
	"testing"
	"time"
)

func TestATableSpellsOutWhatATerminalWouldObey(t *testing.T) {
	got := table{{"A", "B"}, {"", "é'\x1b[2J\t\n\u009b\u202e\x7f"}}.text("")
	if want := "A  B\n" + `-  é'\x1b[2J\t\n\u009b\u202e\x7f` + "\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got, want := printableJSON("\"é\u009b\U000e0001\"\n"), `"é\u009b\udb40\udc01"`+"\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnExpiryIsADurationADateOrATimeToCome(t *testing.T) {
	now := time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	for text, want := range map[string]time.Duration{
		" 2D ": 48 * time.Hour, "2030-01-02": 12 * time.Hour, "2030-01-01t15:00:00+02:00": time.Hour,
		"": 0, "0": 0, "-1h": 0, "90": 0, "2029-12-31": 0, "0001-01-01": 0,
	} {
		if got, err := parseExpiry(text, now); (err != nil) != (want == 0) || err == nil && got.Sub(now) != want {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}
