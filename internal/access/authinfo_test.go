package access

import (
	"regexp"
	"testing"
)

func TestAnAuthInfoTokenIsAHandleAndAKey(t *testing.T) {
	for user, handle := range map[User]string{"dns-co": "DNSCO", "zoë@example.org": "ZO", "": "NAMEDROP", "abcdefghijklmnop": "ABCDEFGHIJKL"} {
		token := NewAuthInfoToken(user)
		if !regexp.MustCompile(`^`+handle+`(-[0-9A-HJKMNP-TV-Z]{4}){7}$`).MatchString(token) || token == NewAuthInfoToken(user) {
			t.Errorf("%q got %s", user, token)
		}
	}
}

func TestAnAuthInfoTokenSurvivesDictation(t *testing.T) {
	info := AuthInfo{Token: "CAROL-01AB-1XYZ"}
	for text, want := range map[string]bool{
		"carol-01ab-1xyz": true, "\ufeff Carol OlAB–IXYZ\r\n": true,
		"CAROL-01AB-1XY": false, "CAROL-01AB-1XYZZ": false, "01AB-1XYZ": false, "": false,
	} {
		if info.Matches(text) != want {
			t.Errorf("%q: want %v", text, want)
		}
	}
}
