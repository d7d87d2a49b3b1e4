package storage

import (
	"testing"

	"github.com/caddyserver/certmagic"
)

func TestSecretIsTheSameOnlyForOneStorageAndPurpose(t *testing.T) {
	backend := &certmagic.FileStorage{Path: t.TempDir()}
	secret := node(t, backend).Secret("a")
	second := node(t, backend)
	if second.Secret("a") != secret {
		t.Error("two nodes of a storage differ")
	}
	if second.Secret("b") == secret || node(t, &certmagic.FileStorage{Path: t.TempDir()}).Secret("a") == secret {
		t.Error("another purpose or storage has the same secret")
	}
}
