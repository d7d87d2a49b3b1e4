package authority

import "testing"

func TestARedirectAtAProviderGetsACertificateUntilItIsDisconnected(t *testing.T) {
	inHostedWorld(t, func(h *hostedWorld) {
		h.must(h.force(asAlice, h.render("go", "go", redirectTo("https://example.net/"))))
		h.must(h.CheckHost(h.ctx, h.name("go"), false))
		h.refused(h.CheckHost(h.ctx, h.name("app"), false), Forbidden, "no host records")

		id := h.connected(asAlice, "go (Net)")[0].ID
		preview, err := h.PreviewDisconnect(h.ctx, asAlice, id)
		h.must(err)
		if len(preview.Remove) != 1 || preview.Remove[0].Name != h.name("go") || len(preview.Add) > 0 {
			t.Errorf("the preview removes %v and adds %v", preview.Remove, preview.Add)
		}
		h.must(h.Disconnect(h.ctx, asAlice, id))
		h.refused(h.CheckHost(h.ctx, h.name("go"), false), Forbidden, "no host records")
	})
}
