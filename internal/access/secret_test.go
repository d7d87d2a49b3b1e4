package access

import (
	"regexp"
	"testing"
)

func TestASecretHas256NewBitsBehindItsPrefix(t *testing.T) {
	secret := NewSecret(KindToken)
	if !regexp.MustCompile(`^ndt_[0-9a-f]{64}$`).MatchString(secret) || secret == NewSecret(KindToken) {
		t.Errorf("got %q", secret)
	}
	if !KindToken.Matches(secret) || KindRefresh.Matches(secret) {
		t.Errorf("%q is not recognised as a token and nothing else", secret)
	}
}

// Stored hashes outlive releases. This is the example of FIPS 180-2.
func TestAHashIsSHA256InBase64URL(t *testing.T) {
	if got, want := HashOf("abc"), Hash("ungWv48Bz-pBQUDeXa4iI7ADYaOWF3qctBD_YfIAFa0"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestRefreshTokensDifferButShareTheirFamily(t *testing.T) {
	family := NewSecret(KindFamily)
	first, second := NewRefreshToken(family), NewRefreshToken(family)
	if first == second || !KindRefresh.Matches(first) || FamilyOf(first) != family || FamilyOf(second) != family {
		t.Errorf("family %s gave %s and %s", family, first, second)
	}
}

// Otherwise a token that was damaged in copying would revoke its grant.
func TestADamagedRefreshTokenHasNoFamily(t *testing.T) {
	token := NewRefreshToken(NewSecret(KindFamily))
	damaged := []string{token + "0", NewSecret(KindRefresh), NewSecret(KindFamily)}
	for i := range token {
		damaged = append(damaged, token[:i], token[:i]+"x"+token[i+1:])
	}
	for _, text := range damaged {
		if family := FamilyOf(text); family != "" {
			t.Errorf("%q has the family %q", text, family)
		}
	}
}
