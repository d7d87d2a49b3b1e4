package admin

import (
	"encoding/binary"
	"fmt"
	"net/http"

	"github.com/caddynamedrop/caddy-namedrop/internal/web"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

// DS is the reply of GET /namedrop/zones/{zone}/ds. Registrars ask for the DS
// as a line or field by field, and some for the key in its place.
type DS struct {
	Zone       string `json:"zone"`
	KeyTag     uint16 `json:"key_tag"`
	Algorithm  uint8  `json:"algorithm"`
	DigestType uint8  `json:"digest_type"`
	Digest     string `json:"digest"`
	// DS and DNSKEY are lines of a zone file.
	DS     string `json:"ds"`
	DNSKEY string `json:"dnskey"`
}

func showDS(c call) error {
	apex, err := zone.ParseName(c.r.PathValue("zone"))
	if err != nil {
		return invalid("zone", err)
	}
	ds, dnskey, err := c.Delegation(c.r.Context(), apex)
	if err != nil {
		return err
	}
	data := []byte(ds.Data) // RFC 4034 section 5.1
	web.WriteJSON(c.w, http.StatusOK, DS{
		Zone: apex.String(), KeyTag: binary.BigEndian.Uint16(data), Algorithm: data[2], DigestType: data[3],
		Digest: fmt.Sprintf("%X", data[4:]), DS: ds.String(), DNSKEY: dnskey.String(),
	})
	return nil
}
